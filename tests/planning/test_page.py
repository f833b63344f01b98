"""The chart's web page, in a real browser."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import pbs

BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
NO_NETWORK = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]
MARKUP_NAME = "</script><!--<img src=x onerror=window.hit=1>&$x"
pytestmark = pytest.mark.skipif(not BROWSER, reason="no Chromium is installed")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=NO_NETWORK)


@pytest.fixture
def show(browser):
    """Yield a function that opens a schedule's chart. The page must raise no error and load no other file."""
    page = browser.new_page(viewport={"width": 1200, "height": 600}, timezone_id="America/Denver", offline=True)
    errors = []
    requests = []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))

    def open_chart(schedule):
        pbs.write_gantt(schedule, "plan.html")
        page.goto(Path("plan.html").absolute().as_uri())
        return page

    yield open_chart
    page.close()
    assert errors == [] and len(requests) == 1


def hourly_schedule(count):
    """Return a schedule of one lot per hour on one machine, in which every tenth lot is late."""
    jobs = [
        pbs.Job(name=f"lot{hour}", family=f"recipe{hour % 4}", processing_time=1, due=hour + (hour % 10 > 0))
        for hour in range(count)
    ]
    batches = tuple(pbs.Batch(1, hour, hour + 1, (f"lot{hour}",)) for hour in range(count))
    return pbs.Schedule(pbs.Instance(jobs, 1, 1), batches)


def test_users_text_stays_text(show):
    instance = pbs.Instance(
        [pbs.Job(name=MARKUP_NAME, family=MARKUP_NAME, processing_time=2, due=1)], [MARKUP_NAME], 1, name=MARKUP_NAME
    )
    page = show(pbs.solve(instance, "twd"))
    page.hover(".batch")
    expect(page.locator("#tip")).to_contain_text(f"{MARKUP_NAME}: 1 late")
    for selector in ("h1", "#legend", "#names", "#labels"):
        expect(page.locator(selector)).to_contain_text(MARKUP_NAME)
    assert page.evaluate("[window.hit, document.images.length]") == [None, 0]


def test_zoom_brings_labels_and_dragging_pans(show):
    page = show(hourly_schedule(400))
    middle = page.locator(".batch").nth(200)
    box = middle.bounding_box()
    expect(page.locator("#labels text")).to_have_count(0)
    page.mouse.move(box["x"] + 1, box["y"] + 20)
    page.mouse.wheel(0, -960)
    expect(page.locator("#labels")).to_contain_text("lot200")
    zoomed = middle.bounding_box()
    assert zoomed["x"] <= box["x"] + 1 <= zoomed["x"] + zoomed["width"]  # it stays under the pointer

    page.mouse.down()
    page.mouse.move(box["x"] + 201, box["y"] + 20)
    page.mouse.up()
    page.evaluate("new Promise(requestAnimationFrame)")
    assert middle.bounding_box()["x"] == pytest.approx(zoomed["x"] + 200, abs=2)
    page.click("#fit")
    expect(page.locator(".batch:visible")).to_have_count(400)


def test_the_search_and_the_late_switch_at_ten_thousand_jobs(show):
    page = show(hourly_schedule(10_000))
    # "LOT12" is a whole name, so it does not match lot120. "ot999" matches lot999 and lot9990 to lot9999.
    for text, count in (("LOT12", 1), ("ot999", 11), ("recipe1", 2500), ("none", 0), ("lot7770", 1)):
        page.fill("#search", text)
        expect(page.locator(".batch:not(.faded)")).to_have_count(count)
    page.press("#search", "Enter")
    expect(page.locator("#labels")).to_contain_text("lot7770")
    page.fill("#search", "")
    page.click("#fit")
    page.check("#late-only")
    expect(page.locator('.batch:not([style*="none"])')).to_have_count(1000)


def test_the_freeze_line(show):
    page = show(replace(hourly_schedule(10), frozen_until=4))
    assert float(page.get_attribute("#freeze", "x1")) == pytest.approx(
        page.locator(".batch").nth(4).bounding_box()["x"], abs=2
    )
    expect(page.locator("#axis")).to_contain_text("frozen until here")


def test_the_axis_skips_the_hour_that_summer_time_skips(show):
    Path("lots.csv").write_text("Lot,Duration (h),Release,Due\na,6,2026-03-29 00:00,2026-03-30 09:00\n")
    page = show(pbs.solve(pbs.read_instance("lots.csv", 1, 1, timezone="Europe/Berlin"), "twd"))
    hours = [text[-5:] for text in page.locator("#axis text").all_text_contents()]
    assert [hour for hour in hours if "00:00" < hour < "07:00"] == ["01:00", "03:00", "04:00", "05:00", "06:00"]
