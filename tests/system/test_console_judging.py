"""The console on whether a model is good, and on what it gets wrong."""

import numpy as np
import pandas as pd
from selenium.webdriver.support.ui import Select

from tests.python.helpers import matrices, motion, pixels, table, tinted, waves
from tests.support.daemon import Daemon, npy, npz, wait_for
from tests.support.files import image, write_files

TINTS = np.array(["red", "green", "blue"])
HAS_COLOUR = """const canvas = document.querySelector(arguments[0]);
    const cells = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data;
    return cells.some((value, place) => place % 4 === 0 && Math.abs(value - cells[place + 1]) > 40)"""


def fit(page, daemon):
    page.field("name").send_keys("m")
    page.find("#fit-start").click()
    page.shown("#model-title", "m")
    return daemon.call("GET", "/v1/models/m").json()


def photographs(count, seed, wrong):
    pictures, labels = tinted(count, 16, 16, seed=seed)
    return {f"{TINTS[(labels[i] + (i in wrong)) % 3]}/{i}.png": image(pictures[i]) for i in range(count)}


def test_mistakes_come_first_and_a_click_shows_samples(page, tmp_path):
    with Daemon() as daemon:
        page.open(daemon, height=2000)
        page.drop_paths("#fit-drop", write_files(tmp_path / "a", photographs(90, 0, {3, 7})))
        page.shown("#preview-summary", "90 matrices of 16 × 16 × 3")
        assert page.execute_script(HAS_COLOUR, "#preview-examples canvas")
        fit(page, daemon)
        held = daemon.call("GET", "/v1/models/m/held-out").json()
        page.shown("#samples canvas")
        assert sorted(page.texts("#samples small")[:2]) == ["a/blue/7.png", "a/green/3.png"]
        assert page.execute_script(HAS_COLOUR, "#samples canvas")
        blues = [row for row, label in enumerate(held["given_labels"]) if label == "blue"]
        assert [point["x"] for point in page.series("scatter")[0][1]] == [held["features"][row][0] for row in blues]
        page.find("#confusion [aria-label^='green as red']").click()
        assert page.texts("#samples small") == ["a/green/3.png"]
        page.click_point("scatter", 0, 4)
        page.shown("#samples", held["names"][blues[4]])
        page.find("#samples-back").click()
        page.shown("#samples-title", "Most confident mistakes")

        new = {**photographs(12, 1, {5}), "red/noise.png": image(pixels(16, 16, 3))}
        page.drop_paths("#project-drop", write_files(tmp_path / "b", new))
        page.shown("#project-summary", "unfamiliar")
        assert sum(int(text or 0) for text in page.texts("#test-confusion td")) == 13
        page.keep_picture("mistakes")
        Select(page.find("#results-order")).select_by_value("odd")
        assert page.texts("#results figure:first-child :is(mark, small)") == ["unfamiliar", "b/red/noise.png"]
        Select(page.find("#results-filter")).select_by_value("mistakes")
        assert {*page.texts("#results small")} - {"b/red/noise.png"} == {"b/red/5.png"}
        page.find("#test-confusion [aria-label^='green as green']").click()
        assert len(page.texts("#results small")) == 4

        page.drop("#fit-drop", "broken.png", "\x89PNG")
        page.shown("#preview-error")
        assert not page.find("#model").is_displayed()
        page.find("#models a").click()
        page.shown("#verdict")
        assert not page.find("#preview-error").is_displayed()


def role_of(page, name):
    return page.execute_script("""return [...document.querySelectorAll('#preview-columns tr')]
        .find(row => row.firstChild.textContent === arguments[0])?.lastChild.textContent""", name) or ""


def test_a_log_from_its_columns_to_a_timeline(page):
    doing = np.tile(np.repeat(["sit", "walk", "run"], 400), 2)
    log = motion(doing).assign(packet=np.arange(2400) % 256, person=np.arange(2400) // 1200,
                               hum=matrices(1, 1, 2400)[0, 0])
    for width in (360, 1280):
        with Daemon() as daemon:
            page.open(daemon, width=width, height=2400)
            page.drop("#fit-drop", "log.csv", table(log))
            page.shown("#preview-summary", "48 matrices of 5 × 50, in 3 classes")
            assert [role_of(page, name) for name in ("packet", "activity")] == [
                "skipped: counts the rows", "label: an option names it"]
            for name, place, role in (("person", 7, "group"), ("hum", 8, "skipped"), ("packet", 6, "data"),
                                      ("packet", 6, "skipped")):
                page.click_text(f"#preview-columns tr:nth-of-type({place}) button", role)
                wait_for(lambda: role_of(page, name).startswith(role))
            page.shown("#preview-summary", "48 matrices of 3 × 50, in 3 classes and 2 groups")
            page.keep_picture(f"columns-{width}")
            assert page.execute_script("return document.documentElement.scrollWidth") <= width
            fit(page, daemon)
            page.find("#confusion button").click()
            assert page.shown("#samples canvas.traces").get_attribute("aria-label").endswith("x, y, z")
            page.drop("#project-drop", "new.csv", table(motion(seed=1)))
            page.shown("#project-summary", "Classified 24")
            expected = daemon.predict("m", table(motion(seed=1)))
            drawn = [(point["x"], point["y"]) for point in dict(page.series("timeline"))["predicted"]]
            assert drawn == [*zip(expected["times"], expected["labels"])]
            page.keep_picture(f"timeline-{width}")
            assert page.execute_script("return document.documentElement.scrollWidth") <= width


def test_quantities_are_plotted_against_the_truth(page):
    data, labels = waves(120)
    frame = pd.DataFrame(data[:, 0]).add_prefix("s").assign(load=labels + matrices(1, 1, 120)[0, 0] / 9)
    with Daemon() as daemon:
        page.open(daemon, height=1900)
        page.drop("#fit-drop", "a.csv", table(frame[:90]))
        page.shown("#preview-question", "Each row is read as a time step")
        page.find("#preview-question button").click()
        page.shown("#preview-summary", "90 matrices of 1 × 41")
        page.click_text("#preview-columns tr:last-child button", "target")
        page.shown("#preview-summary", "90 matrices of 1 × 40, with 1 target")
        assert f"R² {fit(page, daemon)['held_out']['r2']:.3f}" in page.find("#verdict").text
        held = daemon.call("GET", "/v1/models/m/held-out").json()
        drawn = [(point["x"], point["y"]) for point in page.series("truth")[0][1]]
        assert drawn == [*zip(held["targets"], held["values"])]
        worst = np.abs(np.subtract(held["targets"], held["values"])).argmax()
        assert page.texts("#samples small")[0] == f"matrices[{held['indices'][worst]}]"
        page.drop("#project-drop", "b.csv", table(frame[90:]))
        page.shown("#project-summary", "Predicted 30")
        assert [point["x"] for point in page.series("test-truth")[0][1]] == frame.load[90:].tolist()
        page.keep_picture("quantities")


def test_without_labels_there_is_a_map_and_the_oddest(page, tmp_path):
    data = waves(90, noise=0.1)[0]
    data[33] = 0.7 * matrices(1, 3, 40)[0]
    write_files(tmp_path, {"a.npz": npz(signals=data, spare=data[:3]), "b.npy": npy(data[:, 0])})
    with Daemon() as daemon:
        page.open(daemon, height=1500)
        page.find("#fit-file").send_keys(str(tmp_path / "b.npy"))
        page.shown("#preview-question", "What is each row?")
        assert not page.find("#preview-error").is_displayed()
        page.click_text("#preview-question button", "A sample")
        page.shown("#preview-summary", "90 matrices of 1 × 40")
        page.find("#fit-file").send_keys(str(tmp_path / "a.npz"))
        page.shown("#preview-question", "Which array")
        page.click_text("#preview-question button", "signals.npy")
        page.shown("#preview-summary", "90 matrices of 3 × 40, without labels")
        fit(page, daemon)
        page.shown("#samples canvas.traces")
        assert page.texts("#samples small")[0] == "matrices[33]" and len(page.series("scatter")[0][1]) == 90
        page.keep_picture("map")
        page.click_point("scatter", 0, 5)
        page.shown("#samples", "matrices[5]")
