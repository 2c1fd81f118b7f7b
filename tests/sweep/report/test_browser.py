"""The report in a real browser."""

import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    program = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if program is None:
        pytest.skip("needs chromium on the PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.mark.parametrize("width", [320, 1280])
def test_the_page_is_offline_fits_the_screen_and_keeps_names_as_text(
    browser, hostile, hostile_name, width
):
    # Without the page's security policy, so that it is the escaping that is tested.
    page = browser.new_page(viewport={"width": width, "height": 700}, offline=True, bypass_csp=True)
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(hostile.as_uri())
    page.click("summary")

    assert [url for url in requests if not url.startswith("data:")] == [hostile.as_uri()]
    assert not complaints and page.evaluate("window.ran") is None
    assert page.locator("script, i, u, img:not(figure > img), td b, th b").count() == 0
    assert page.title() == page.inner_text("h1") == hostile_name
    assert "<i>north</i>" in page.inner_text("#numbers")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    loaded = page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
    assert len(loaded) >= 3 and all(loaded)


def test_the_pictures_show_under_the_pages_security_policy(browser, hostile):
    page = browser.new_page(offline=True)
    complaints = []
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(hostile.as_uri())
    assert page.evaluate("document.images[0].naturalWidth") > 0 and not complaints
