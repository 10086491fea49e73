"""What the Python tests share."""

import os
import re
import socket
import subprocess

import numpy as np
import pandas as pd
import pytest

from tests.support import recompute
from tests.support.daemon import ROOT, clean_environment, npy

SINGLE_PRECISION = 2e-3  # of the largest value: the kernel's rounding, after a small ridge has magnified it
SANITIZED = bool(os.environ.get("SANITIZE"))
plain_build_only = pytest.mark.skipif(SANITIZED, reason="sanitizers change memory use, and what gets installed")


def matrices(count=12, rows=4, cols=3, seed=0):
    return np.random.default_rng(seed).normal(size=(count, rows, cols))


def separable(count, rows, cols, classes=3):
    """Matrices whose classes take turns and lie far apart, and their labels."""
    labels = np.arange(count) % classes
    centres = matrices(classes, rows, cols, 1) + 2 * np.arange(classes)[:, None, None]
    return centres[labels] + matrices(count, rows, cols) / 4, labels


def waves(count, seed=0, noise=0.5, steps=40):
    """Three channels of a wave whose class sets its frequency and whose phase is free, and their labels."""
    rng, labels = np.random.default_rng(seed), np.arange(count) % 3
    angles = np.arange(steps) * (0.4 + 0.15 * labels[:, None, None]) + rng.uniform(0, 7, (count, 3, 1))
    return np.sin(angles) + noise * rng.normal(size=angles.shape), labels


def tinted(count, rows=12, cols=10, channels=3, seed=0):
    """Noisy images, whose class says which channel has a stripe, and their labels."""
    rng, labels = np.random.default_rng(seed), np.arange(count) % 3
    images = rng.integers(40, 120, (count, rows, cols, channels), np.uint8)
    for image, label in zip(images, labels):
        image[rng.integers(rows - rows // 3):][:rows // 3, :, label] += 100
    return images, labels


DOING = np.repeat(["sit", "walk", "run"], 400)


def motion(doing=DOING, rate=50, seed=0, noise=0.3):
    """A phone's log: x, y, z, the time, and the activity, which sets the pace."""
    pace = pd.Series(doing).map({"sit": 5, "walk": 10, "run": 20}).to_numpy()
    seconds = np.arange(len(doing)) / rate
    axes = np.sin((pace * seconds)[:, None] + [0, 1, 2]) * [1, 2, 3] + noise * matrices(1, len(doing), 3, seed)[0]
    return pd.DataFrame(axes.round(4), columns=[*"xyz"]).assign(time=seconds, activity=doing)


def table(frame, **options):
    return frame.to_csv(index=False, **options)


def warnings_of(reply):
    return " ".join(reply.get("warnings", []))


def read(daemon, body, **query):
    """The reply of the model "m" to a body, with the matrices that it read."""
    return daemon.call("POST", "/v1/models/m/transform", body, return_inputs=1000, **query).expect(200).json()


def endless_fit():
    """The path and body of a fit that runs for far longer than any test waits for it."""
    data = pixels(20000, 8, 8)
    return "/v1/models?name=endless&max_basis=1200&rank=8", npy(data)


def start_endless_fit(client):
    return client.call("POST", *endless_fit(), {"Prefer": "respond-async"}).expect(202).headers["Location"]


def working_memory(daemon):
    """What requests and jobs hold of the budget, allocated or set aside."""
    used, reserved, models = (daemon.metric(f"mnpca_memory_{kind}_bytes") for kind in ("used", "reserved", "models"))
    return used + reserved - models


def pixels(*shape):
    return np.random.default_rng(0).integers(0, 256, shape, np.uint8)


def inputs(daemon, body, **query):
    """The matrices that the model "m" reads from a body."""
    return read(daemon, body, **query)["inputs"]


def fitted_labels(daemon):
    return daemon.call("GET", "/v1/models/m/sample").json().get("labels")


def side_by_side(samples):
    """As a model holds samples whose channels come last."""
    return samples if samples.ndim == 3 else np.concatenate(np.moveaxis(samples, 3, 0), axis=2)


def bases(daemon):
    return daemon.call("GET", "/v1/models/m/bases").expect(200).json()


def accuracy(daemon, data, labels):
    return (np.array(daemon.predict("m", data)["labels"]) == labels).mean()


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=SINGLE_PRECISION * np.abs(expected).max())


def assert_recomputed(daemon, unseen):
    features, probabilities = recompute.outputs(bases(daemon), side_by_side(unseen))
    assert_close(daemon.transform("m", unseen, flatten=True), features)
    assert_close(daemon.predict("m", unseen)["probabilities"], probabilities)


def refusal(reply, status=400):
    """The error body as one string: code, field and message."""
    error = reply.expect(status).json()
    return f"{error['code']} | {error.get('field', '')} | {error['error']}"


def raw_socket(client, data=b""):
    connection = socket.create_connection(("127.0.0.1", client.port), timeout=30)
    connection.sendall(data)
    return connection


def upload_head(length, path="/v1/models", extra=""):
    return f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n{extra}\r\n".encode()


def run(*command, cwd=ROOT, env=None, check=True, **more):
    """Runs a command outside any make that started the tests, and returns its result."""
    environment = {name: value for name, value in clean_environment(env).items()
                   if name not in ("MAKEFLAGS", "MAKELEVEL", "BUILD", "SANITIZE")}
    result = subprocess.run([str(word) for word in command], cwd=cwd, env=environment, capture_output=True, text=True,
                            timeout=600, **more)
    assert result.returncode == 0 or not check, result.stdout + result.stderr
    return result


def examples(page, language):
    """The code blocks of a page that it marks as tested."""
    blocks = re.findall(rf"<!-- tested -->\n```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert blocks
    return blocks
