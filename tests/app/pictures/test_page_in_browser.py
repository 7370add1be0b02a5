"""The interactive chart and the lists for the floor in Chromium, offline. `make test-browser` runs these."""

import os
import re
import shutil

import pytest

import shopbound as sb

pytestmark = pytest.mark.browser
NAMES = ["</script>", "<img src=x onerror=alert(1)>", "<b>Tür</b> & <!--", "Bed", "Desk"]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    found = (shutil.which(name) for name in (os.environ.get("CHROMIUM", "chromium"), "chromium-browser"))
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=next(filter(None, found), None))


@pytest.fixture
def show(browser, tmp_path):
    page, troubles = browser.new_context(offline=True, viewport={"width": 1300, "height": 700}).new_page(), []
    page.on("pageerror", troubles.append)
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith("file:") or troubles.append(request.url))

    def opened(shop, in_frame=False):
        result, path = sb.solve(shop, "spt"), tmp_path / "plan.html"
        chart = sb.gantt(result, path)
        if in_frame:
            path.write_text(f"<meta charset='utf-8'>{chart._repr_html_()}", encoding="utf-8")
        page.goto(path.as_uri())
        frame = page.frames[-1]
        frame.wait_for_selector("body[data-ready]")
        return frame if in_frame else page

    yield opened
    assert not troubles


def five_operations(**more):
    return sb.FlowShop([[4], [5], [6], [7], [8]], jobs=NAMES, machines=["<i>saw</i>"], **more)


def time_range(page):
    return page.evaluate("document.getElementById('chart').layout.xaxis.range")


def test_names_stay_text_on_bars_axes_and_in_details(show):
    page = show(five_operations(calendar=sb.Calendar("2026-03-02", "hours")))
    assert page.locator(".bars .point").count() == 5
    assert "</script>" in page.locator(".bartext").all_text_contents()
    assert page.locator(".ytick").text_content().strip() == "<i>saw</i>"
    page.locator(".bars .point").first.hover(force=True)
    assert all(text in page.locator(".hovertext").text_content() for text in ("</script>", "04:00"))
    page.select_option("#view", "job")
    assert "<b>Tür</b> & <!--" in [text.strip() for text in page.locator(".ytick").all_text_contents()]


def test_five_thousand_operations_can_be_zoomed_and_searched(show):
    page = show(sb.generate("job-shop", jobs=250, machines=20, density=0))
    assert page.locator(".bars .point").count() == 5000
    begin, end = time_range(page)
    page.mouse.move(400, 250)
    page.mouse.down()
    page.mouse.move(600, 450, steps=4)
    page.mouse.up()
    page.wait_for_function(f"chart.layout.xaxis.range[1] - chart.layout.xaxis.range[0] < {(end - begin) / 2}")
    page.fill("#search", "J249")
    assert page.text_content("#found") == "1 of 250 jobs"
    page.click("#reset")
    assert (time_range(page), page.text_content("#found")) == ([begin, end], "")


def test_the_same_chart_shows_in_a_notebook_s_frame(show):
    assert show(five_operations(), in_frame=True).locator(".bars .point").count() == 5


def test_the_foreman_gets_a_sheet_for_each_machine_and_day(browser, tmp_path):
    shop = five_operations(calendar=sb.Calendar("2026-03-02", "hours", "Mon-Fri 08:00-16:00"), due=9)
    sb.floor_lists(sb.solve(shop, "spt"), tmp_path / "floor.html")
    page = browser.new_context(offline=True).new_page()
    page.goto((tmp_path / "floor.html").as_uri())
    days = ["Mon 2026-03-02", "Tue 2026-03-03", "Wed 2026-03-04", "Thu 2026-03-05"]
    assert page.locator("h2").all_text_contents() == [f"<i>saw</i> {day}" for day in days]
    assert set(page.locator(".list td:nth-child(2)").all_text_contents()) == set(NAMES)
    assert page.locator(".load td").all_text_contents() == [*["100%8:00 of 8:00"] * 3, "75%6:00 of 8:00"]
    assert page.locator("img, script").count() == 0
    assert len(re.findall(rb"/Type /Page\b", page.pdf())) == 1 + len(days)
