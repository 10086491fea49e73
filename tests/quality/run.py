"""`make quality`: how well ordinary classifiers do on our features and on scikit-learn's. Prints Markdown tables.

Name some of the sections as arguments to run only those.
"""

from __future__ import annotations

import os
import sys
import warnings

from sklearn.exceptions import ConvergenceWarning

from tests.quality.beyond import embedding, novelty, quantities
from tests.quality.field import auto, field, large
from tests.quality.sets import all_sets
from tests.quality.supervised import classifiers, family, table, views
from tests.quality.truth import alarms, honesty
from tests.quality.unsupervised import odd_by_error, reconstruction, unlabelled
from tests.support.daemon import Daemon

SECTIONS = {section.__name__: section
            for section in (table, classifiers, views, family, auto, field, large, unlabelled, reconstruction,
                            odd_by_error, embedding, novelty, quantities, honesty, alarms)}


def main() -> None:
    warnings.simplefilter("ignore", ConvergenceWarning)
    sets = list(all_sets(os.environ.get("DATA", "")))
    for name in sys.argv[1:] or SECTIONS:
        with Daemon() as daemon:
            SECTIONS[name](daemon, sets)


if __name__ == "__main__":
    main()
