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
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def show(browser, tmp_path):
    """Writes a result's report and opens it. The test fails if the page errs or asks for anything."""
    page = browser.new_page(viewport={"width": 1280, "height": 1100})
    page.set_default_timeout(120_000)
    path, trouble = tmp_path / "report.html", []
    page.on("pageerror", lambda error: trouble.append(error.message))
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("request", lambda request: request.url == path.as_uri() or trouble.append(request.url))

    def opened(result, **options):
        write_report(result, path, **options)
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert not trouble
