"""The page in Chromium, against a real server."""

import csv
import io
import json
import re

import openpyxl
from playwright.sync_api import expect

from tests.server import running_server, wait_until
from tests.web.browser import PHONE, choose, download, last_values, run_curl, settle, shown, upload
from tests.web.tables import GROWING, MARKUP, TWO_PLACES, table


def release(page, held):
    """Let a held request go on, until the page has cleaned up after it and drawn once more."""
    with page.expect_response(lambda response: response.request.method == "DELETE"):
        held[0].continue_()
    page.evaluate("new Promise((drawn) => setTimeout(() => requestAnimationFrame(drawn), 100))")


def test_it_opens_on_the_apis_forecast_of_a_bundled_table(page, api):
    query = {"dataset": page.locator("#table").input_value()}
    for kind, label in [("incident", "New"), ("cumulative", "Cumulative")]:
        page.locator(".segments").get_by_text(label).click()
        last = api.get("/forecast", params=query | {"kind": kind}).json()["points"][-1]
        lines = last_values(page)
        assert lines[0] == "23 Feb 2020"
        assert lines[-1] == f"{last['lower']:,.0f} to {last['upper']:,.0f}"
    page.get_by_label("Log scale", exact=True).check()
    expect(page.locator("figcaption").first).to_have_text("Cumulative cases, log scale")
    page.locator(".u-over").first.hover(position={"x": 2, "y": 50})
    expect(page.locator(".tip").first).to_contain_text("16 Jan 2020Reported45")


def test_an_upload_is_described_and_each_place_forecast(page):
    upload(page, TWO_PLACES)
    expect(page.locator("#reading")).to_contain_text("cases, as new counts")
    expect(page.locator("#reading")).to_contain_text("1 Mar 2021 to 28 Mar 2021")
    choose(page, place="North", horizon=3)
    assert shown(page, "Forecast median") > GROWING[-1]
    expect(page.locator("#forecast .trend")).to_contain_text("New cases are rising.")
    expect(page.locator("#forecast")).to_contain_text(
        "The latest reports were doubling about every"
    )
    page.go_back()
    choose(page, place=MARKUP, end="2021-03-20")
    assert last_values(page)[0] == "23 Mar 2021"
    expect(page.locator("#forecast .trend")).to_contain_text("New cases are falling.")
    expect(page.locator("#forecast .legend").first).to_contain_text("Reported later, not fitted")
    expect(page.locator("#forecast h2").first).to_contain_text(MARKUP)
    expect(page.locator("main img, aside img")).to_have_count(0)


def test_a_dropped_workbook_is_read(page):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["date", "new_deaths"])
    for day, count in enumerate(GROWING, start=1):
        book.active.append([f"2021-03-{day:02}", count])
    book.save(file)
    dragged = page.evaluate_handle(
        """(bytes) => {
            const dragged = new DataTransfer();
            dragged.items.add(new File([new Uint8Array(bytes)], "ward.xlsx"));
            return dragged;
        }""",
        list(file.getvalue()),
    )
    page.dispatch_event(".drop", "drop", {"dataTransfer": dragged})
    expect(page.locator("#forecast figcaption").first).to_have_text("New deaths per day")


def test_what_a_pasted_table_leaves_open_is_asked(page, tmp_path):
    rows = [f"{day:02}/03/2021\t{count}" for day, count in enumerate(GROWING[:12], start=1)]
    page.get_by_role("button", name="Paste a table").click()
    page.locator("#paste-dialog textarea").fill("\n".join(["date\tcases", *rows]))
    page.get_by_role("button", name="Read it").click()
    offer = page.get_by_role("button", name="running totals of cases, with dates in the order dmy")
    expect(offer.locator("svg polyline")).to_have_count(1)
    offer.click()
    expect(page.locator("#reading")).to_contain_text("cases, as running totals")
    assert last_values(page)[0] == "26 Mar 2021"
    assert run_curl(page, tmp_path)["forecasts"][0]["points"][0]["date"] == "2021-03-13"


def test_cells_are_pasted_straight_onto_the_page(page):
    page.evaluate(
        """(text) => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text", text);
            document.dispatchEvent(new ClipboardEvent("paste", { clipboardData }));
        }""",
        table({"Pasted": GROWING}),
    )
    expect(page.locator("#forecast h2").first).to_contain_text("Pastedauto")


def test_dhis2_elements_are_read_apart_until_one_is_mapped(page):
    values = [
        {"dataElement": element, "period": f"2024W{week}", "orgUnit": "OU1", "value": str(count)}
        for element in ("abc", "xyz")
        for week, count in enumerate(GROWING[:8], start=1)
    ]
    upload(page, json.dumps({"dataValues": values}), "export.json")
    expect(page.locator("#overview").get_by_label("Measure").locator("option")).to_have_text(
        ["abc", "xyz"]
    )
    page.locator("#reading-panel > summary").click()
    page.get_by_text("Dates, numbers and rows").click()
    page.locator("[name=mapping]").fill("xyz:admissions")
    page.locator("[name=mapping]").blur()
    expect(page.locator(".ranking")).to_have_count(0)
    assert last_values(page)[0] == "24 Mar 2024"
    expect(page.locator("#forecast figcaption").first).to_have_text("New admissions per week")


def test_a_bad_file_is_explained_and_no_old_forecast_stays(page):
    upload(page, "date,new_cases\n2021-03-01,4\n2021-03-02,many\n2021-03-03,6\n")
    expect(page.get_by_role("alert")).to_contain_text("many")
    expect(page.locator(".plot")).to_have_count(0)
    upload(page, table({"Mended": [4, 5, None, 6, 8]}))
    expect(page.get_by_label("Check this")).to_contain_text("has no value on 2021-03-03")
    choose(page, model="controlled-growth")
    expect(page.get_by_role("alert")).to_contain_text("needs recovered")
    expect(page.locator(".plot")).to_have_count(0)


def test_downloads_and_the_curl_call_give_the_forecast_on_display(page, tmp_path):
    name = "it's week 12.csv"
    (tmp_path / name).write_text(TWO_PLACES)
    upload(page, TWO_PLACES, name)
    choose(page, place=MARKUP, horizon=5, start="2021-03-03")
    median = shown(page, "Forecast median")
    rows = csv.DictReader(download(page, "CSV").decode("utf-8-sig").splitlines())
    medians = [float(row["median"]) for row in rows if row["name"] == MARKUP]
    assert (len(medians), medians[-1]) == (5, median)
    assert download(page, "This chart as PNG").startswith(b"\x89PNG")
    assert b"<h1><bdi>Forecast of cases</bdi></h1>" in download(page, "Report")
    book = openpyxl.load_workbook(io.BytesIO(download(page, "Workbook")))
    assert [cell.value for cell in book["Places"]["A"]] == ["Place", "Total", "North", MARKUP]
    (own,) = (one for one in run_curl(page, tmp_path)["forecasts"] if one["name"] == MARKUP)
    assert [point["median"] for point in own["points"]] == medians


def test_a_models_options_estimates_and_curves(page):
    choose(page, model="sir-exact")
    page.get_by_role("button", name="Hold parameters fixed").first.click()
    choose(page, N=90611, nu=65546.5)
    settle(page)
    expect(page.locator(".trend")).to_contain_text("The latest 7-day mean was 3,281 a day")
    expect(page.get_by_role("row", name="90,611")).to_contain_text("held fixed")
    expect(page.get_by_role("row", name="Final size")).to_contain_text("45,0")
    expect(page.locator(".curves figcaption")).to_have_text(
        ["Susceptible (S)", "Infected (I)", "Removed (R)"]
    )


def test_a_warning_leads_to_the_setting_that_it_names(page):
    choose(page, model="renewal")
    page.get_by_role("button", name="Serial interval by mean and sd").click()
    for key in ("Tab", "3", "Tab", "2", "Tab"):
        page.keyboard.press(key)
    expect(page.locator("pre")).to_contain_text('"serial_interval":{"mean":3,"sd":2}')
    expect(page.get_by_text("Serial interval assumed")).to_have_count(0)


def test_models_are_compared_in_a_job_and_nothing_stays_stored(page, api):
    before = api.get("/fits").json()["fits"]
    page.get_by_role("tab", name="Forecast").press("ArrowRight")
    page.get_by_role("checkbox", name="generalized-logistic").uncheck()
    expect(page.get_by_role("checkbox", name="controlled-growth")).to_be_disabled()
    page.get_by_role("button", name="Run the comparison").press("Enter")
    lines = last_values(page)
    ranked = page.locator("#compare tbody th").all_inner_texts()
    assert sorted(ranked) == ["auto", "baseline", "renewal"]
    assert [line for line in lines if line in ranked] == ranked
    expect(page.get_by_role("progressbar")).to_be_hidden()
    assert api.get("/fits").json()["fits"] == before
    assert api.get("/jobs").json()["jobs"] == []


def test_a_comparison_shows_its_progress_and_is_cancelled(page, api):
    polls = []
    page.route("**/jobs/*", lambda route: polls.append(route), times=1)
    page.get_by_role("tab", name="Compare models").click()
    page.get_by_role("button", name="Run the comparison").click()
    expect(page.locator(".running")).to_contain_text(re.compile(r"\d+ of \d+ done"))
    wait_until(lambda: page.title() and polls)  # Routes are handled only during a call to the page.
    page.get_by_role("button", name="Cancel").click()
    release(page, polls)
    assert api.get("/jobs").json()["jobs"] == []
    expect(page.locator("#compare .output")).to_be_empty()


def test_a_slow_old_reply_does_not_replace_a_newer_one(page):
    held = []
    page.route("**/fit/baseline", lambda route: held.append(route))
    with page.expect_request("**/fit/baseline"):
        choose(page, model="baseline")
    choose(page, model="renewal")
    title = page.locator("#forecast h2").first
    expect(title).to_contain_text("renewal")
    settle(page)
    release(page, held)
    expect(title).to_contain_text("renewal")


def test_every_view_fits_a_phone(page):
    page.set_viewport_size(PHONE)
    upload(page, table({"W" * 90: GROWING, "South": GROWING}), "w" * 90 + ".csv")
    settle(page)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    choose(page, place="W" * 90)
    page.get_by_text("The same call with curl").click()
    for tab in page.get_by_role("tab").all():
        tab.click()
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_a_key_is_asked_for_until_it_is_right(visit, tmp_path):
    with running_server(tmp_path, API_KEYS="right") as url:
        page = visit(url, refusals=[401])
        for key in ("wrong", "right"):
            expect(page.get_by_text("was not accepted")).to_be_visible(visible=key == "right")
            page.get_by_label("API key").fill(key)
            page.keyboard.press("Enter")
        settle(page)
        page.reload()
        settle(page)
        assert "right" not in page.locator("pre").text_content()
        assert run_curl(page, tmp_path, EPICURVE_API_KEY="right")["forecasts"][0]["model"] == "auto"


def test_the_page_and_the_reference_work_behind_a_path_prefix(visit, url):
    def strip_prefix(route):
        route.fulfill(response=route.fetch(url=route.request.url.replace("/epi/", "/", 1)))

    page = visit(f"{url}/epi", refusals=[404])
    page.route("**/epi/**", strip_prefix)
    page.reload()
    settle(page)
    page.get_by_role("link", name="API reference").click()
    page.locator(".opblock-summary-path", has_text="/health").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"status": "ok"')
