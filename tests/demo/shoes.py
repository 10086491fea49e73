"""`make demo`: fit on real images over HTTP, project unseen ones, and classify the features."""

import time

from tests.support.daemon import Daemon
from tests.support.data import fashion_classes, qda_accuracy


def main() -> None:
    (images, labels), (unseen, truth) = fashion_classes("train"), fashion_classes("t10k")
    with Daemon() as daemon:
        print(f"mnpcad is listening at {daemon.url}")
        started = time.perf_counter()
        model = daemon.fit(images, name="shoes", dims="2,2")
        print(f"Fitted on {model['samples']} Fashion-MNIST sandals and ankle boots of 28 x 28 "
              f"in {time.perf_counter() - started:.2f} s")
        started = time.perf_counter()
        features = daemon.transform("shoes", unseen)
        print(f"Projected {len(unseen)} unseen images to 2 x 2 in {1e3 * (time.perf_counter() - started):.0f} ms")
        accuracy = qda_accuracy((daemon.transform("shoes", images), labels), (features, truth))
    print(f"QDA accuracy on those four features: {accuracy:.3f}")


if __name__ == "__main__":
    main()
