"""Classifier, Regressor, Embedding and NoveltyDetector, and the daemon that they start."""

import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_score
from sklearn.utils.estimator_checks import check_estimator

import mnpca
from mnpca import MNPCA, Classifier, Embedding, NoveltyDetector, Regressor
from tests.python.helpers import matrices, plain_build_only, run, tinted, waves
from tests.support.daemon import BUILD, ROOT, npz, wait_for

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DATA, LABELS = waves(90, noise=0.2)


@pytest.fixture(autouse=True)
def paths(monkeypatch):
    monkeypatch.setenv("PATH", f"{BUILD}:{os.environ['PATH']}")
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "api/python"))


@plain_build_only
@pytest.mark.parametrize("kind, excused", [
    (Classifier, {"check_class_weight_classifiers"}), (Regressor, set()), (Embedding, set()), (NoveltyDetector, set())])
def test_scikit_learns_own_checks(daemon, kind, excused):
    """class_weight takes no dict."""
    failures = {}
    checks = [*check_estimator(kind(url=daemon.url), generate_only=True)]
    for estimator, check in checks:
        try:
            check(estimator)
        except Exception as failure:
            failures[check.func.__name__] = repr(failure)[:300]
    assert len(checks) > 25 and failures.keys() == excused, failures


def test_the_classifier_is_method_auto(daemon):
    model = Classifier(url=daemon.url, random_state=3, class_weight="balanced").fit(DATA[:60], LABELS[:60])
    daemon.fit(npz(X=DATA[:60], y=LABELS[:60]), name="m", method="auto", seed=3, class_weight="balanced")
    assert model.predict_proba(DATA[60:]).tolist() == daemon.predict("m", DATA[60:])["probabilities"]
    assert Classifier.attach("m", url=daemon.url).score(DATA[60:], LABELS[60:]) > 0.9


PICTURES, TINTS = tinted(60, 16, 16)
INPUTS = {"flat series": (DATA[:60, 0], LABELS), "colour": (PICTURES, TINTS),
          "unequal series": ([row[:30 + i % 10] for i, row in enumerate(DATA[:60, 0])], LABELS),
          "unequal matrices": ([matrix[:, :30 + i % 10] for i, matrix in enumerate(DATA[:60])], LABELS),
          "unequal colour": ([picture[:, :12 + i % 5] for i, picture in enumerate(PICTURES)], TINTS)}


@pytest.mark.parametrize("name", INPUTS)
def test_input_as_people_have_it(daemon, name):
    data, labels = INPUTS[name]
    model = Classifier(url=daemon.url).fit(data[:45], labels[:45])
    predicted = model.predict(data[45:])
    assert np.mean(predicted == labels[45:60]) > 0.7 and model.predict(data[46:47]) == predicted[1]
    assert (model.set_params(batch_bytes=1).predict(data[45:]) == predicted).all()


def test_flat_rows_with_a_shape(daemon):
    planes = np.moveaxis(PICTURES, 3, 1)
    flat = Classifier(url=daemon.url, shape=(3, 16, 16)).fit(planes.reshape(60, -1), TINTS)
    whole = Classifier(url=daemon.url).fit(PICTURES, TINTS)
    assert (flat.transform(planes.reshape(60, -1)) == whole.transform(PICTURES)).all()


def test_the_regressor_and_its_intervals(daemon):
    both = np.c_[LABELS + 0.5, -2.5 * LABELS]
    for y in (both[:, 0], both[:, :1], both):
        model = Regressor(url=daemon.url, coverage=0.8).fit(DATA[:60], y[:60])
        values, ends = model.predict(DATA[60:]), model.predict_interval(DATA[60:])
        assert values.shape == y[60:].shape == ends.shape[:-1] and model.score(DATA[60:], y[60:]) > 0.8
        assert ((ends[..., 0] < values) & (values < ends[..., 1])).all()


def test_the_embedding_and_the_detector(daemon):
    assert Embedding(5, url=daemon.url).fit_transform(DATA).shape == (90, 5)
    detector = NoveltyDetector(url=daemon.url, contamination=0.1).fit(DATA)
    new = np.r_[waves(60, 1, 0.2)[0], matrices(20, 3, 40)]
    assert roc_auc_score(np.arange(80) < 60, detector.score_samples(new)) > 0.95
    assert ((detector.predict(new) == -1) == (detector.p_values(new) <= 0.1)).all()


def child_of(process):
    return int(Path(f"/proc/{process}/task/{process}/children").read_text().split()[0])


@plain_build_only
def test_a_private_daemon_is_started_again_and_pickles_work_elsewhere(tmp_path):
    model = Classifier().fit(DATA, LABELS)
    expected = model.predict_proba(DATA)
    own_daemon = child_of(mnpca.private._own[-1][0].pid)
    os.kill(own_daemon, signal.SIGKILL)
    wait_for(lambda: not mnpca.private._is_listening(model.handle_.client.url))
    assert (model.predict_proba(DATA) == expected).all()
    (tmp_path / "kept").write_bytes(pickle.dumps((model, DATA, expected)))
    script = "import pickle; m, X, p = pickle.load(open('kept', 'rb')); print((m.predict_proba(X) == p).all())"
    assert run(sys.executable, "-c", script, cwd=tmp_path).stdout == "True\n"
    assert cross_val_score(Classifier(), DATA, LABELS, cv=2, n_jobs=2, error_score="raise").min() > 0.8


def test_a_private_daemon_ends_with_its_process():
    script = "import mnpca, sys; print(mnpca.Embedding()._client().url, flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        url = parent.stdout.readline().decode().strip()
        assert mnpca.private._is_listening(url)
        parent.kill()
    wait_for(lambda: not mnpca.private._is_listening(url))


def test_common_slips_are_explained():
    with pytest.raises(TypeError, match="dims=2"):
        MNPCA(2).fit(DATA)
    with pytest.warns(RuntimeWarning, match="with mnpca.serve"):
        mnpca.serve()
    with pytest.raises(ValueError, match="give url"):
        Classifier(name="kept").fit(DATA, LABELS)
    assert run(BUILD / "mnpcad", "--version").stdout.split()[1] == mnpca.__version__
