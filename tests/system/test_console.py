"""The console, and a web app of another origin, in a browser."""

import functools
import http.server
import threading

import numpy as np
import pandas as pd
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import Select

from tests.python.helpers import endless_fit, matrices, run, separable
from tests.support.daemon import Daemon, npy, npz, wait_for
from tests.support.data import checkerboards, fashion, fashion_classes
from tests.support.files import image, write_files, zipped

MARKUP = "<img src=x onerror=alert(1)>"
GARMENTS = ["T-shirt", "Trouser", "Pullover", "Dress", "Coat", "Sandal", "Shirt", "Sneaker", "Bag", "Ankle boot"]


def garment_files(first, count):
    images, labels = (part[first:first + count] for part in fashion("t10k"))
    return {f"{GARMENTS[label]}/{first + index}.png": image(images[index]) for index, label in enumerate(labels)}


def test_from_a_dropped_folder_to_each_new_images_prediction(page, tmp_path):
    known, unseen = garment_files(0, 1200), garment_files(1200, 16)
    with Daemon() as daemon:
        page.open(daemon, width=1400, height=1110)
        page.shown("#welcome")
        page.drop_paths("#fit-drop", write_files(tmp_path / "clothes", {**known, ".DS_Store": b"x"}))
        page.shown("#preview-summary", "1,200 matrices of 28 × 28, in 10 classes")
        sizes = np.bincount(fashion("t10k")[1][:1200])
        assert page.texts("#preview-classes li") == sorted(f"{name} {size}" for name, size in zip(GARMENTS, sizes))
        assert len(page.texts("#preview-examples canvas")) == 20
        page.keep_picture("preview")
        page.field("name").send_keys("clothes", Keys.ENTER)
        page.shown("#verdict", "held-out")
        held_out = daemon.call("GET", "/v1/models/clothes").json()["held_out"]
        assert f"{held_out['accuracy']:.1%}" in page.find("#verdict strong").text and held_out["accuracy"] > 0.7
        for share in (*held_out["interval"], held_out["baseline"]):
            assert f"{share:.1%}" in page.find("#verdict").text
        assert [int(text or 0) for text in page.texts("#confusion td")] == sum(held_out["confusion_matrix"], [])
        legend = page.execute_script("return Chart.getChart('scatter').legend.legendItems.map(item => item.text)")
        assert legend == page.texts("#confusion th[scope=row]") == sorted(GARMENTS)

        page.find("#project-folder").send_keys(str(write_files(tmp_path / "new", unseen)))
        page.shown("#project-summary", "Classified 16")
        expected = daemon.predict("clothes", zipped(unseen), return_labels=True)
        assert page.texts("#results strong") == expected["labels"]
        assert page.texts("#results small") == [f"new/{name}" for name in expected["names"]]
        assert len(page.texts("#results .wrong")) == np.not_equal(expected["labels"], expected["given_labels"]).sum()
        page.execute_script("scrollTo(0, 0)")
        page.keep_picture("console")
        page.find("#download-predictions").click()
        wait_for((tmp_path / "clothes-predictions.csv").exists)
        saved = pd.read_csv(tmp_path / "clothes-predictions.csv")
        assert list(saved)[:3] == ["name", "given_label", "label"] and saved["label"].tolist() == expected["labels"]

        two = expected["names"][:2]
        page.drop_paths("#project-drop", *(write_files(tmp_path, {f"{i};.png": unseen[name]}) / f"{i};.png"
                                           for i, name in enumerate(two)))
        page.shown("#project-summary", "Classified 2 ")
        rows = run("sh", "-c", page.find("#curl").text, cwd=tmp_path).stdout.splitlines()[1:]
        assert [row.split(",")[1].strip('"') for row in rows] == expected["labels"][:2]


def test_photographs_of_mixed_sizes_and_labels_in_a_file_of_their_own(page, tmp_path):
    photographs = {f"{i}.png": image(np.full((20 + i, 30), 9 * i, np.uint8)) for i in range(6)}
    data, labels = separable(120, 4, 5, classes=60)
    write_files(tmp_path, {"photos.zip": zipped(photographs), "x.npy": npy(data), "y.npy": npy(labels)})
    with Daemon() as daemon:
        page.open(daemon)
        page.shown("#fit-start").click()
        page.shown("#fit-error", "training data first")
        Select(page.field("method")).select_by_visible_text("mnpca")
        page.find("#fit-file").send_keys(str(tmp_path / "photos.zip"))
        page.shown("#preview-summary", "6 matrices of 64 × 64, resized because their sizes differ, without labels")
        page.find("#fit-file").send_keys(str(tmp_path / "x.npy"))
        page.shown("#preview-summary", "120 matrices of 4 × 5, without labels")
        page.find("#fit-start").click()
        page.shown("#internals summary").click()
        page.shown("#settings", "basis_rank4")
        Select(page.field("method")).select_by_visible_text("mnda")
        page.shown("#fit-labels").send_keys(str(tmp_path / "y.npy"))
        page.find("#fit-start").click()
        page.shown("#confusion", "Too many classes to draw")


def test_a_narrow_class_is_magnified_and_a_linear_winner_marked(page):
    boards, kinds = checkerboards(100, 0.125, np.random.default_rng(0))
    with Daemon() as daemon:
        daemon.fit(npz(X=boards, y=kinds), name="narrow", dims=2)
        page.open(daemon)
        page.shown("#model-title", "narrow")

        def narrowest_share():
            across = [np.array([point["x"] for point in points]) for _, points in page.series("scatter")]
            return min(map(np.ptp, across)) / np.ptp(np.concatenate(across))

        assert narrowest_share() > 0.1
        page.find("#scatter-magnify").click()
        assert narrowest_share() < 0.02
        data, labels = separable(60, 4, 4)
        assert daemon.fit(npz(X=data, y=labels), name="flat", dims=2)["method"] == "2d2pca"
        page.get(f"{daemon.url}/#flat")
        page.shown("#model-title", "flat")
        assert dict(page.series("bandwidth"))["chosen: linear"][0]["y"] == 1


def test_a_web_app_reaches_only_a_daemon_that_allows_it(browser, tmp_path):
    script = """const [url, body, done] = arguments, headers = {Authorization: 'Bearer t', Prefer: 'respond-async'};
        fetch(`${url}/v1/models`, {method: 'POST', body, headers})
          .then(reply => done(reply.headers.get('Location')), error => done(error.name))"""
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as app:
        threading.Thread(target=app.serve_forever, daemon=True).start()
        origin = f"http://127.0.0.1:{app.server_port}"
        browser.get(origin)
        app.shutdown()
    for flags, outcome in ((("--allow-origin", origin), "/v1/jobs/"), ((), "TypeError")):
        with Daemon(*flags, env={"MNPCA_TOKEN": "t"}) as daemon:
            assert browser.execute_async_script(script, daemon.url, str(matrices().tolist())).startswith(outcome)
    assert any("CORS" in entry["message"] for entry in browser.get_log("browser"))


def test_the_example_by_keyboard_alone(page):
    with Daemon() as daemon:
        page.open(daemon, height=1300)
        page.shown("#example")
        page.tab_to("example")
        page.press(Keys.ENTER)
        page.shown("#model-title", "checkerboards")
        model = daemon.call("GET", "/v1/models/checkerboards").json()
        assert not page.execute_script("return arguments[0].checkVisibility()", page.find("#scree-left"))
        for side in ("left", "right"):
            assert page.series(f"scree-{side}")[0][1] == model["eigenvalues"][side]
            assert page.find(f"#scree-{side}").get_attribute("aria-label").startswith("2 kept of")
        curves = dict(page.series("bandwidth"))
        assert curves.keys() == {"odd", "even", "linear (2d2pca)", "chosen"} and page.find("#example").is_displayed()
        assert curves["chosen"][0]["y"] == model["tuning"]["winner"]["score"]
        assert {label: len(points) for label, points in page.series("scatter")} == {"coarse": 50, "dense": 50}
        page.keep_picture("example")
        page.tab_to("project-example")
        page.press(Keys.ENTER)
        page.shown("#project-summary", "Projected 12")
        page.tab_to("delete")
        page.press(Keys.ENTER, Keys.TAB, Keys.ENTER)
        page.shown("#welcome")
        policy = daemon.call("GET", "/").headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy


def test_a_dropped_file_from_fit_to_download(page, tmp_path):
    images, labels = (part[:40] for part in fashion_classes("t10k"))
    table = pd.DataFrame(images.reshape(40, -1)).add_prefix("pixel").assign(label=np.where(labels == 5, MARKUP, "boot"))
    with Daemon() as daemon:
        daemon.fit(matrices(), name="shoes", degree=2)
        page.open(daemon, height=1500)
        page.shown("#warnings", "degree has no effect")
        page.drop("#fit-drop", "shoes.csv", table.to_csv(index=False))
        page.shown("#preview-summary", "40 matrices of 28 × 28, in 2 classes")
        assert [page.field(name).get_property("value") for name in ("shape", "method")] == ["28x28", "auto"]
        Select(page.field("method")).select_by_visible_text("mnpca")
        page.find("#fit-reading summary").click()
        assert "cross-validation chooses" in page.find("#dims-hint").text
        for name, value in {"name": "shoes", "dims": "2x3", "label_column": Keys.CONTROL + "a"}.items():
            page.field(name).send_keys(value)
        page.field("label_column").send_keys(MARKUP, Keys.TAB)
        page.shown("#preview-error", f'label_column is "{MARKUP}"')
        page.field("label_column").clear()
        page.field("label_column").send_keys("label", Keys.ENTER)
        page.shown("#facts", "40 of 28 × 28")
        Select(page.find("#scatter-y")).select_by_visible_text("feature_1_2")
        features = daemon.transform("shoes", images)
        np.testing.assert_allclose([point["y"] for point in dict(page.series("scatter"))["boot"]],
                                   features[labels == 9, 1, 2], rtol=1e-5)
        assert MARKUP in page.find("#scatter").get_attribute("aria-label")
        assert len(page.find_elements("css selector", "img")) == 1

        (tmp_path / "it's new.csv").write_text(table.assign(id=range(100, 140)).to_csv(index=False))
        page.find("#project-file").send_keys(str(tmp_path / "it's new.csv"))
        page.shown("#project-summary", "Projected 40")
        sizes = page.execute_script("return [...document.querySelectorAll('#results canvas')]"
                                    ".map(map => [map.height, map.width])")
        errors = daemon.reconstruction_errors("shoes", images)
        assert sizes == 12 * [[28, 28], [2, 3], [28, 28]]
        assert page.texts("#results span") == [f"error {error:.1%}" for error in errors[:12]]
        page.keep_picture("projection")
        for button in ("#download", "#export", "#copy"):
            page.find(button).click()
        page.shown("#copy", "Copied")
        wait_for(lambda: (tmp_path / "shoes-features.csv").exists() and (tmp_path / "shoes@2.mnpca").exists())
        csv = (tmp_path / "shoes-features.csv").read_text()
        saved = pd.read_csv(tmp_path / "shoes-features.csv", float_precision="round_trip")
        assert saved.pop("id").tolist() == list(range(100, 140)) and saved.pop("given_label").equals(table["label"])
        assert saved.pop("reconstruction_error").tolist() == errors.tolist()
        assert saved.to_numpy().tolist() == features.reshape(40, 6).tolist()
        assert run("sh", "-c", page.find("#curl").text, cwd=tmp_path).stdout == csv
        assert (tmp_path / "shoes@2.mnpca").read_bytes() == daemon.call("GET", "/v1/models/shoes/export").body

        Select(page.find("#version")).select_by_value("1")
        page.shown("#facts", "12 of 4 × 3")
        page.find("#delete").click()
        page.shown("#delete-version").click()
        page.shown("#models", "version 2")
        daemon.call("GET", "/v1/models/shoes/versions/1").expect(404)

        outcomes = {"it's new.csv": ("#import-error", "not a name"), "shoes@2.mnpca": ("#models", "2 versions")}
        for file, outcome in outcomes.items():
            page.find("#import-file").send_keys(str(tmp_path / file))
            page.shown("#import-start").click()
            page.shown(*outcome)
        assert daemon.transform("shoes/versions/3", images).tolist() == features.tolist()


def test_token_progress_and_cancel_at_phone_width(page, tmp_path):
    (tmp_path / "long.npy").write_bytes(endless_fit()[1])
    with Daemon(env={"MNPCA_TOKEN": "right"}, token="right") as daemon:
        daemon.fit({"matrices": matrices().tolist(), "labels": 6 * [0, 1]}, name="n" * 64, dims=2)
        page.open(daemon, width=360, height=2400)
        page.shown("#token").send_keys("wrong", Keys.ENTER)
        page.shown("#token-reason", "not valid")
        page.find("#token").send_keys("right", Keys.ENTER)
        page.shown("#model-title", "nnn")
        page.keep_picture("phone")
        page.find("#fit-file").send_keys(str(tmp_path / "long.npy"))
        page.shown("#preview-summary", "20,000 matrices of 8 × 8, without labels")
        Select(page.field("method")).select_by_visible_text("mnpca")
        assert page.field("preset").get_property("value") == "faithful"
        Select(page.field("preset")).select_by_visible_text("none")
        page.find("#fit-form > details summary").click()
        for name, value in {"max_basis": "1200", "rank": "8"}.items():
            page.field(name).send_keys(value)
        page.find("#fit-start").click()
        page.shown("#fit-stage", "moments")
        assert 0 < page.find("#fit-progress").get_property("value") < 1
        assert page.execute_script("return document.documentElement.scrollWidth") <= 360
        page.find("#fit-cancel").click()
        page.shown("#fit-stage", "Cancelled")
        assert daemon.metric('mnpca_fits_total{outcome="cancelled"}') == 1
