"""Headless Chromium. Set SCREENSHOTS to a folder to keep pictures."""

import os
import shutil

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.keys import Keys

from tests.support.daemon import wait_for

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
         "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--no-proxy-server",
         "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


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

    def drop_paths(self, selector, *paths):
        """Drops files and folders from the disk, as a file manager would."""
        x, y = self.execute_script("arguments[0].scrollIntoView(); const box = arguments[0].getBoundingClientRect();"
                                   "return [box.left + 20, box.top + 15]", self.find(selector))
        data = {"items": [], "files": [str(path) for path in paths], "dragOperationsMask": 1}
        for kind in ("dragEnter", "dragOver", "drop"):
            self.execute_cdp_cmd("Input.dispatchDragEvent", {"type": kind, "x": x, "y": y, "data": data})

    def texts(self, selector):
        return self.execute_script("return [...document.querySelectorAll(arguments[0])].map(node => node.textContent)",
                                   selector)

    def click_point(self, chart, dataset, place):
        x, y = self.execute_script("""const chart = Chart.getChart(arguments[0]);
            chart.canvas.scrollIntoView({block: 'center'});
            const box = chart.canvas.getBoundingClientRect();
            const at = chart.getDatasetMeta(arguments[1]).data[arguments[2]];
            return [box.left + at.x, box.top + at.y]""", chart, dataset, place)
        for kind in ("mousePressed", "mouseReleased"):
            self.execute_cdp_cmd("Input.dispatchMouseEvent",
                                 {"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1})

    def click_text(self, selector, text):
        next(node for node in self.find_elements("css selector", selector) if node.text == text).click()

    def field(self, name):
        return self.find(f"#fit-form [name={name}]")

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


def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return Page(service=Service(shutil.which("chromedriver")), options=options)
