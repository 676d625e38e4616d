"""What a person does with the page."""

import csv

from streamcrit_client.web.standalone import build_report


def sees(page, selector, text):
    page.locator(selector).filter(has_text=text).first.wait_for()


def drawn(page):
    """Wait for the map. A change of size is seen in one frame, and painted in the next."""
    page.locator("#blank").wait_for(state="hidden")
    for _ in range(3):
        page.evaluate("new Promise((done) => requestAnimationFrame(done))")


def find(page, name):
    drawn(page)
    page.fill("#search", name)
    page.press("#search", "Enter")


def fail(page, name):
    """Add a node to the what-if, from its card."""
    find(page, name)
    page.click("#offers .try")


def middle(page):
    drawn(page)
    box = page.locator("canvas").bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def point_at_middle(page):
    """Where a node is after a search for it."""
    drawn(page)
    page.hover("canvas")


def show_report(page, tmp_path, events):
    (tmp_path / "r.html").write_text(build_report([events], "events"), encoding="utf-8")
    page.goto((tmp_path / "r.html").as_uri())
    sees(page, "#health", "Report")
    drawn(page)


def saved(page, selector):
    """The rows of the CSV file of a list."""
    page.click(f"{selector} > .more")
    with page.expect_download() as download:
        page.click("#table-save button")
    page.keyboard.press("Escape")
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
