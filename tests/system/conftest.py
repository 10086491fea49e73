import pytest

from tests.system.browser import chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as page:
        yield page


@pytest.fixture
def page(browser, tmp_path):
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    yield browser
    # Script errors and violations of the content security policy both land here.
    assert [entry for entry in browser.get_log("browser") if entry["source"] != "network"] == []
