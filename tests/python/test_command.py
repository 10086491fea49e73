"""The mnpca command."""

import io
import json
import os
import pty
import re
import signal
import subprocess

import numpy as np
import pandas as pd
import pytest

from tests.python.helpers import endless_fit, motion, run, table, tinted
from tests.support.daemon import BUILD, npy
from tests.support.files import image, write_files, zipped

MNPCA = BUILD / "mnpca"
PICTURES, TINTS = tinted(48)
NAMES = np.array(["red", "green", "blue"])[TINTS]
# Three have the wrong label.
KNOWN = {f"{NAMES[i + (i % 12 == 0)]}/{i}.png": image(PICTURES[i]) for i in range(36)}
NEW = {f"{i}.png": image(PICTURES[i]) for i in range(36, 48)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("command")
    write_files(folder / "photos", {**KNOWN, ".DS_Store": b"x"})
    write_files(folder / "new", NEW)
    write_files(folder, {"log.csv": table(motion().assign(packet=np.arange(1200) % 64)).encode()})
    (folder / "report").write_text(run(MNPCA, "fit", "photos/", "-o", "photos.mnpca", cwd=folder).stdout)
    return folder


def test_a_folder_becomes_the_daemons_predictions(daemon, folder):
    daemon.fit(zipped(KNOWN), name="m", method="auto")
    printed = run(MNPCA, "predict", "photos.mnpca", "new", cwd=folder).stdout
    assert printed == daemon.call("POST", "/v1/models/m/predict", zipped(NEW), {"Accept": "text/csv"}).body.decode()
    predicted = pd.read_csv(io.StringIO(printed))
    assert predicted["name"].tolist() == [*NEW] and np.mean(predicted["label"] == NAMES[36:]) > 0.9


def test_models_go_both_ways(daemon, folder):
    daemon.call("POST", "/v1/models/mine/import", (folder / "photos.mnpca").read_bytes()).expect(201)
    (folder / "back.mnpca").write_bytes(daemon.call("GET", "/v1/models/mine/export").body)
    assert (folder / "back.mnpca").read_bytes() == (folder / "photos.mnpca").read_bytes()
    run(MNPCA, "transform", "back.mnpca", "new/", "-o", "features.npy", "--threads=3", cwd=folder)
    assert (np.load(folder / "features.npy") == daemon.transform("mine", zipped(NEW))).all()
    shown = json.loads(run(MNPCA, "show", "photos.mnpca", "--json", cwd=folder).stdout)
    assert {**shown, "name": "mine"} == daemon.call("GET", "/v1/models/mine").json()


def test_the_report(folder):
    report = (folder / "report").read_text()
    held_out = json.loads(run(MNPCA, "show", "--json", "photos.mnpca", cwd=folder).stdout)["held_out"]
    assert "Read 36 matrices of 12 x 10 x 3 in 3 classes: blue, green, red" in report
    assert "{:.1%} right (95% interval {:.1%} to {:.1%})".format(held_out["accuracy"], *held_out["interval"]) in report
    assert f"is {held_out['baseline']:.1%}" in report and "Worst confusions:\n  green taken for red: 3" in report
    assert run(MNPCA, "show", "photos.mnpca", cwd=folder).stdout.split("from")[0] == report.split("from")[0]


def test_standard_input_several_files_and_a_file_of_labels(folder):
    report = run(MNPCA, "fit", "-", "--window", 40, "--label-column=activity", "-o", "log.mnpca", cwd=folder,
                 input=(folder / "log.csv").read_text()).stdout
    assert "30 windows of 3 x 40 at 50 steps a second" in report and "packet: skipped (counts the rows)" in report
    (folder / "labels.csv").write_text(table(pd.DataFrame({"file": [*NEW], "label": NAMES[36:]})))
    model = run(MNPCA, "fit", "new", "--labels", "labels.csv", "--json", "--return-features", "-o", "x", cwd=folder)
    assert json.loads(model.stdout)["classes"] == ["blue", "green", "red"] and '"features":' in model.stdout
    rows = run(MNPCA, "predict", "photos.mnpca", "new/37.png", "new/36.png", "--return-novelty", cwd=folder).stdout
    assert pd.read_csv(io.StringIO(rows))[["name", "label"]].to_numpy().tolist() == [
        ["new/36.png", "red"], ["new/37.png", "green"]] and "p_value" in rows


@pytest.mark.parametrize("words, status, message", [
    ("", 2, "name a command"), ("train", 2, 'unknown command "train"'), ("fit photos", 2, "needs -o"),
    ("fit photos -o m --windw 3", 2, "did you mean --window?"), ("fit photos -o m --window", 2, "needs a value"),
    ("fit photos -o m --window=x", 2, "--window is"), ("fit photos -o m --sample-rat=2", 2, "unknown flag"),
    ("predict photos.mnpca new --dims 2", 2, "--dims is no flag of mnpca predict"),
    ("predict photos.mnpca new -o m.npy", 2, "holds only a transform's features"),
    ("fit log.csv -o m --label-column activity", 1, "give --shape=rows,columns, and if it is a time step, --window="),
    ("fit log.csv -o m --window 9 --label-column what", 1, '--label-column is "what", but no header'),
    ("fit log.csv -o m --hop 9 --label-column activity", 1, "--hop is the step between windows; give --window too"),
    ("fit nothing -o m", 1, 'cannot read "nothing": No such file'), ("fit photos -o no/m", 1, 'cannot write "no/m"'),
    ("fit log.csv -o log.csv", 1, "it is also read"), ("show log.csv", 1, 'cannot use "log.csv" as the model'),
    ("fit photos -o m --max-memory 1M", 1, "raise --max-memory")])
def test_errors_name_flags_and_leave_no_file(folder, words, status, message):
    before = sorted(folder.iterdir())
    result = run(MNPCA, *words.split(), cwd=folder, check=False, stdin=subprocess.DEVNULL)
    assert (result.returncode, result.stdout) == (status, "") and message in result.stderr, result.stderr
    assert sorted(folder.iterdir()) == before


def test_a_label_cannot_steer_the_terminal(tmp_path):
    (tmp_path / "x.npy").write_bytes(npy(PICTURES[:6]))
    report = run(MNPCA, "fit", "x.npy", "-o", "m", "--labels", ",".join(3 * ["a\x1b[2J", "b"]), cwd=tmp_path).stdout
    assert "a?[2J" in report and "\x1b" not in report


def test_every_option_of_the_api_is_a_flag_with_its_own_help():
    options = json.loads(run(BUILD / "tests/tools/inspect", "tables").stdout)["options"]
    text = run(MNPCA, "--help").stdout
    flags = set(re.findall(r"^  --([\w-]+)", text, re.MULTILINE))
    assert {option["name"].replace("_", "-") for option in options if option["operations"] & 3} <= flags
    assert "See the manual" not in text and "--dims" not in run(MNPCA, "predict", "-h").stdout


def test_a_terminal_shows_progress_and_an_interrupt_leaves_the_old_file(tmp_path):
    write_files(tmp_path, {"x.npy": endless_fit()[1], "m": b"old"})
    terminal, its_end = pty.openpty()
    with subprocess.Popen([MNPCA, "fit", "x.npy", "-o", "m", "--method=mnpca", "--max-basis=1200", "--rank=8"],
                          cwd=tmp_path, stderr=its_end) as process:
        os.close(its_end)
        shown = b""
        while b"%" not in shown:
            shown += os.read(terminal, 100)
        process.send_signal(signal.SIGINT)
    os.close(terminal)
    assert process.returncode == -signal.SIGINT
    assert {path.name for path in tmp_path.iterdir()} == {"x.npy", "m"} and (tmp_path / "m").read_bytes() == b"old"
