import pytest

from tests.panel.browser import chromium

PATCH = """# My delay
nodes:
  echo: {type: delay, time: 20 ms}  # short
  trim: {type: gain}
midi:
  - {cc: 11, to: echo.time, range: [10 ms, 137 ms], curve: linear}
snapshots:
  long: {echo.time: 60 ms}
"""


@pytest.fixture
def patch(tmp_path):
    (tmp_path / "mine.yaml").write_text(PATCH)
    return tmp_path / "mine.yaml"


@pytest.fixture(scope="module")
def browser():
    with chromium() as it:
        yield it


@pytest.fixture
def visit(browser):
    """Opens a link in a new page. A script's error, a refused resource or a dialog there fails the test."""
    pages, troubles = [], []

    def open_page(link, **options):
        page = browser.new_page(**options)
        pages.append(page)
        page.on("pageerror", lambda error: troubles.append(error.stack))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda it: "Content Security Policy" in it.text and troubles.append(it.text))
        page.goto(link)
        page.wait_for_selector("h1")
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not troubles
