import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from enterprise_outliers.report import write_report


@pytest.fixture(scope="module")  # not longer: Playwright holds the thread's event loop, which others need
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


@pytest.fixture(scope="module")  # a new tab takes a second
def tab(browser):
    page = browser.new_page()
    page.set_default_timeout(120_000)
    return page


@pytest.fixture
def show(tab, tmp_path):
    """Writes a result's report and opens it. The test fails if the page errs or asks for anything."""
    tab.set_viewport_size({"width": 1280, "height": 1100})
    path, trouble = tmp_path / "report.html", []
    listeners = {
        "pageerror": lambda error: trouble.append(error.message),
        "console": lambda message: message.type == "error" and trouble.append(message.text),
        "request": lambda request: request.url == path.as_uri() or trouble.append(request.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)

    def opened(result, **options):
        write_report(result, path, **options)
        tab.goto(path.as_uri())
        return tab

    yield opened
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not trouble
