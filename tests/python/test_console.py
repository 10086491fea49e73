"""The console in headless Chromium. Set SCREENSHOTS to a folder to keep pictures."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import Select

from tests.python.helpers import endless_fit, matrices, run
from tests.support.daemon import Daemon, wait_for
from tests.support.data import fashion_classes

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
         "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--no-proxy-server",
         "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
MARKUP = "<img src=x onerror=alert(1)>"


class Page(webdriver.Chrome):
    def open(self, daemon, width=1280, height=900):
        self.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                             {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})
        self.get(daemon.url)

    def find(self, selector):
        return self.find_element("css selector", selector)

    def shown(self, selector, text=""):
        """Waits until the element is visible with that text in it."""
        script = ("const node = document.querySelector(arguments[0]);"
                  "return node?.checkVisibility() && node.textContent.includes(arguments[1])")
        wait_for(lambda: self.execute_script(script, selector, text))
        return self.find(selector)

    def series(self, chart):
        return self.execute_script("return Chart.getChart(arguments[0]).data.datasets"
                                   ".map(set => [set.label, [...set.data]])", chart)

    def drop(self, selector, name, text):
        self.execute_script("const data = new DataTransfer(); data.items.add(new File([arguments[2]], arguments[1]));"
                            "arguments[0].dispatchEvent(new DragEvent('drop', {dataTransfer: data, bubbles: true}))",
                            self.find(selector), name, text)

    def press(self, *keys):
        webdriver.ActionChains(self).send_keys(*keys).perform()

    def tab_to(self, element_id):
        for _ in range(40):
            if self.switch_to.active_element.get_attribute("id") == element_id:
                return
            self.press(Keys.TAB)
        raise AssertionError(f"the keyboard does not reach {element_id}")

    def keep_picture(self, name):
        if "SCREENSHOTS" in os.environ:
            self.save_screenshot(f"{os.environ['SCREENSHOTS']}/{name}.png")


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with Page(service=Service(shutil.which("chromedriver")), options=options) as page:
        yield page


@pytest.fixture
def page(browser, tmp_path):
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    yield browser
    # Script errors and violations of the content security policy both land here.
    assert [entry for entry in browser.get_log("browser") if entry["source"] != "network"] == []


def test_the_example_by_keyboard_alone(page):
    with Daemon() as daemon:
        page.open(daemon, height=860)
        page.shown("#example")
        page.tab_to("example")
        page.press(Keys.ENTER)
        page.shown("#model-title", "checkerboards")
        model = daemon.call("GET", "/v1/models/checkerboards").json()
        for side in ("left", "right"):
            assert page.series(f"scree-{side}")[0][1] == model["eigenvalues"][side]
            assert page.find(f"#scree-{side}").get_attribute("aria-label").startswith("2 kept of")
        curves = dict(page.series("bandwidth"))
        assert curves.keys() == {"odd", "even", "linear (2d2pca)", "chosen"}
        assert curves["chosen"][0]["y"] == model["tuning"]["winner"]["score"]
        assert {label: len(points) for label, points in page.series("scatter")} == {"coarse": 50, "dense": 50}
        page.keep_picture("console")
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
        page.drop("#fit-file", "shoes.csv", table.to_csv(index=False))
        for name, value in {"name": "shoes", "dims": "2,3", "shape": "28,28", "label_column": MARKUP}.items():
            page.find(f"#fit-form [name={name}]").send_keys(value)
        page.find("#fit-start").click()
        page.shown("#fit-error", f'label_column is "{MARKUP}"')
        page.find("#fit-form [name=label_column]").clear()
        page.find("#fit-form [name=label_column]").send_keys("label", Keys.ENTER)
        page.shown("#facts", "40 of 28 × 28")
        Select(page.find("#scatter-y")).select_by_visible_text("feature_1_2")
        features = daemon.transform("shoes", images)
        np.testing.assert_allclose([point["y"] for point in dict(page.series("scatter"))["boot"]],
                                   features[labels == 9, 1, 2], rtol=1e-5)
        assert MARKUP in page.find("#scatter").get_attribute("aria-label")
        assert len(page.find_elements("css selector", "img")) == 1

        (tmp_path / "it's new.csv").write_text(table.to_csv(index=False))
        page.find("#project-file").send_keys(str(tmp_path / "it's new.csv"))
        page.shown("#project-summary", "Projected 40")
        sizes = page.execute_script("return [...document.querySelectorAll('#heat-maps canvas')]"
                                    ".map(map => [map.height, map.width])")
        assert sizes == 12 * [[28, 28], [2, 3]]
        page.keep_picture("projection")
        for button in ("#download", "#export", "#copy"):
            page.find(button).click()
        page.shown("#copy", "Copied")
        wait_for(lambda: (tmp_path / "shoes-features.csv").exists() and (tmp_path / "shoes@2.mnpca").exists())
        csv = (tmp_path / "shoes-features.csv").read_text()
        assert np.loadtxt(csv.splitlines()[1:], delimiter=",").tolist() == features.reshape(40, 6).tolist()
        assert run("sh", "-c", page.find("#curl").text, cwd=tmp_path).stdout == csv
        assert (tmp_path / "shoes@2.mnpca").read_bytes() == daemon.call("GET", "/v1/models/shoes/export").body

        Select(page.find("#version")).select_by_value("1")
        page.shown("#facts", "12 of 4 × 3")
        page.find("#delete").click()
        page.shown("#delete-version").click()
        page.shown("#models", "version 2")
        daemon.call("GET", "/v1/models/shoes/versions/1").expect(404)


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
        page.find("#fit-form summary").click()
        for name, value in {"max_basis": "1200", "rank": "8"}.items():
            page.find(f"#fit-form [name={name}]").send_keys(value)
        page.find("#fit-start").click()
        page.shown("#fit-stage", "moments")
        assert 0 < page.find("#fit-progress").get_property("value") < 1
        assert page.execute_script("return document.documentElement.scrollWidth") <= 360
        page.find("#fit-cancel").click()
        page.shown("#fit-stage", "Cancelled")
        assert daemon.metric('mnpca_fits_total{outcome="cancelled"}') == 1
