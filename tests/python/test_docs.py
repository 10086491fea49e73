"""The manual's examples run, and its tables match the daemon."""

import json
import os
import re
import sys

import numpy as np
import pandas as pd

from tests.python.helpers import examples, plain_build_only, run, table, waves
from tests.support.daemon import BUILD, ROOT
from tests.support.data import fashion, fashion_classes
from tests.support.files import image, write_files


def run_shell(daemon, script, folder):
    return run("sh", "-ec", script.replace("http://127.0.0.1:8080", daemon.url), cwd=folder,
               env={"PATH": f"{BUILD}:{os.environ['PATH']}"}).stdout


def test_the_readme_and_the_api_page(daemon, tmp_path):
    replies = run_shell(daemon, examples("README.md", "sh")[0], tmp_path).splitlines()
    model, projection = map(json.loads, replies)
    assert (model["name"], model["warnings"], projection["shape"]) == ("demo", [], [1, 2, 2])
    background, inference = examples("docs/api.md", "sh")
    (output,) = json.loads(run_shell(daemon, inference, tmp_path))["outputs"]
    assert output["data"] == sum(projection["features"][0], [])
    run_shell(daemon, background, tmp_path)
    assert len((tmp_path / "features.csv").read_text().splitlines()) == 10001


def follow_recipe(daemon, number, folder):
    return run_shell(daemon, examples("docs/recipes.md", "sh")[number], folder)


def test_a_folder_of_photographs(daemon, tmp_path):
    pictures, labels = fashion_classes("t10k", (1, 8))
    names = np.where(labels == 1, "trouser", "bag")
    write_files(tmp_path, {f"photos/{names[i]}/{i}.jpg" if i > 3 else f"new/{i}.jpg":
                           image(pictures[i].repeat(2 + i % 3, 0).repeat(3, 1), "JPEG") for i in range(40)})
    (tmp_path / "build").symlink_to(BUILD)
    for script in (examples("README.md", "sh")[1], examples("docs/recipes.md", "sh")[0]):
        assert "Held-out score" in run_shell(daemon, script, tmp_path)
        assert pd.read_csv(tmp_path / "predicted.csv")["label"].tolist() == names[:4].tolist()
    assert json.loads((tmp_path / "predicted.json").read_text())["labels"] == [names[1]]


def test_the_recipe_for_a_recording(daemon, tmp_path):
    steps = np.arange(3200)
    runs = steps // 200 % 2 == 1
    signal = np.sin(np.where(runs, 0.9, 0.3) * steps)[:, None] + np.random.default_rng(0).normal(0, 0.3, (3200, 3))
    frame = pd.DataFrame(signal, pd.Index(steps / 50, name="time"), [*"xyz"])
    frame.assign(activity=np.where(runs, "run", "walk"), subject=steps // 400).to_csv(tmp_path / "watch.csv")
    frame.iloc[3003:3103].to_csv(tmp_path / "today.csv")
    report = follow_recipe(daemon, 1, tmp_path)
    assert "of 3 x 50" in report and "by whole groups" in report and "Warning" not in report
    timeline = pd.read_csv(tmp_path / "timeline.csv")
    assert (timeline["start"].tolist(), timeline["label"].tolist()) == ([0, 25, 50], 3 * ["run"])


def test_the_recipes_for_numbers_features_and_novelty(daemon, tmp_path):
    data, labels = waves(60, noise=0.1)
    (tmp_path / "spectra.csv").write_text(table(pd.DataFrame(data[:, 0]).add_prefix("s").assign(fat=labels + 0.5)))
    follow_recipe(daemon, 2, tmp_path)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "fat.csv")["value"], labels + 0.5, atol=0.3)
    np.save(tmp_path / "ordinary.npy", data[1:])
    np.save(tmp_path / "today.npy", [data[0], np.sign(data[0])])
    follow_recipe(daemon, 3, tmp_path)
    assert np.load(tmp_path / "features.npy").shape == (2, 1, 16)
    assert (pd.read_csv(tmp_path / "odd.csv")["p_value"] < 0.02).tolist() == [False, True]


def test_the_recipe_for_the_way_back(daemon, tmp_path):
    follow_recipe(daemon, 4, tmp_path)
    images, restored = fashion("t10k")[0], np.load(tmp_path / "restored.npy")
    errors = np.linalg.norm(images - restored, axis=(1, 2)) / np.linalg.norm(images, axis=(1, 2))
    np.testing.assert_allclose(json.loads((tmp_path / "features.json").read_text())["reconstruction_errors"], errors)
    assert errors.mean() < 0.4


@plain_build_only
def test_the_python_page():
    paths = {"PYTHONPATH": "api/python", "PATH": f"{BUILD}:/usr/bin:/bin"}
    for script, least in zip(examples("docs/python.md", "python"), (0.93, 0.8)):
        assert float(run(sys.executable, "-c", script, env=paths).stdout.split()[0]) > least


def test_every_flag_and_metric_is_documented(daemon):
    page, flags = (ROOT / "docs/operations.md").read_text(), run(BUILD / "mnpcad", "--help").stdout
    found = re.findall(r"^  (--\S+).*\n.*?(?:\(default (\S+)\))?\.$", flags, re.MULTILINE)
    assert len(found) > 20
    for flag, default in found:
        assert (f"| `{flag}` | `{default}` |" if default else flag) in page or flag == "--version"
    for metric in re.findall(r"# TYPE (\S+)", daemon.call("GET", "/metrics").body.decode()):
        assert f"`{metric}`" in page


def test_links_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else []
            assert not anchor or anchor in [re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-"))
                                            for heading in headings], (page, anchor)
