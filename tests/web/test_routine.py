"""The weekly routine in Chromium: many places, late reports and monitors."""

import json

import numpy as np
from playwright.sync_api import expect

from tests.late import as_it_stood, as_reported, epidemic
from tests.maps import squares
from tests.tagged import by_state_and_age, weekly
from tests.web.browser import choose, download, settle, shown, upload
from tests.web.tables import GROWING, MARKUP, as_text, table

LATE = [epidemic(name, seed=seed) for seed, name in enumerate(["North", MARKUP])]
DAYS = LATE[0]["days"][:, 0]


def export(week, places=LATE):
    stood = [as_it_stood(one, DAYS[week]) for one in places]
    rows = [(s["name"], *row) for s in stood for row in zip(s["dates"], s["cases"], strict=True)]
    return as_text(("location", "date", "new_cases"), rows)


def names(page):
    return page.locator(":not(.sums) > * > .ranking tbody th button").all_inner_texts()


def test_many_places_are_ranked_searched_and_opened_with_the_batchs_numbers(page, api):
    weeks = (np.datetime64("2024-01-06") + 7 * np.arange(12)).astype(str).tolist()
    rng = np.random.default_rng(0)
    counts = {f"Ward {n}": rng.poisson(40 + n, 12) for n in range(102)}
    counts["Évora"] = np.rint(30 * 1.4 ** np.arange(12)).astype(int)
    counts["Nation"] = sum(counts.values())
    batch = [
        {"name": f"c{at}", "label": label, "kind": "incident", "dates": weeks, "cases": n.tolist()}
        for at, (label, n) in enumerate(counts.items())
    ]
    upload(page, json.dumps({"series": batch}), "wards.json")
    reply = api.post("/forecast", json={"series": batch, "total": True}).json()
    assert shown(page, "Forecast median") == reply["total"]["points"][-1]["median"]
    assert shown(page, "Reported", back=4) == counts["Nation"][-1]
    expect(page.get_by_label("For your information")).to_contain_text("is the sum of other series")
    expect(page.locator(".sums tbody th button")).to_have_text(["Nation"])
    assert (len(names(page)), names(page)[0]) == (100, "Évora")
    page.get_by_role("button", name="Latest week").first.click()
    assert names(page)[:2] == [
        "Évora",
        max(sorted(counts)[1:-1], key=lambda name: counts[name][-1]),
    ]
    page.get_by_role("button", name="Show more").click()
    assert len(names(page)) == 103
    page.get_by_label("Search").fill("evo")
    assert names(page) == ["Évora"]

    choose(page, place="Évora")
    own = reply["forecasts"][102]["points"]
    assert shown(page, "Forecast median") == own[-1]["median"]
    expect(page.locator(".numbers b")).to_have_text([f"{p['median']:,.0f}" for p in own])
    expect(page.locator(".numbers")).to_be_in_viewport(ratio=1)
    plot = page.locator("#forecast .u-over").first
    plot.hover(position={"x": 0.75 * plot.bounding_box()["width"], "y": 50})
    expect(page.locator(".tip:visible")).to_contain_text("23 Mar 2024")
    page.get_by_role("button", name="All places").click()
    assert names(page) == ["Évora"]


def test_daily_data_by_week_with_a_threshold_and_a_season(page, api):
    text = table({"North": GROWING})
    upload(page, text)
    settle(page)
    asked = {"period": "week", "threshold": 3000}
    asked |= {"season_start": "2021-03-01", "season_end": "2021-05-01"}
    choose(page, **asked)
    (own,) = api.post("/forecast", params=asked, content=text).json()["forecasts"]
    headline = page.locator("#forecast .trend")
    expect(headline).to_contain_text(f"peak is put at {own['peak']['height']['median']:,.0f}")
    expect(headline).to_contain_text("The chance of passing 3,000 by 24 Apr 2021")
    assert shown(page, "Reported", back=4) == sum(GROWING[20:27])


def test_report_dates_reach_the_forecast_and_a_low_last_week_leads_to_its_field(page, api):
    late = as_reported(LATE[0])
    rows = zip(late["dates"], late["reported"], late["cases"], strict=True)
    text = as_text(("date", "report_date", "new_cases"), rows)
    upload(page, text)
    last = api.post("/forecast", content=text).json()["forecasts"][0]["nowcast"][-1]
    assert shown(page, "Completed for late reports", back=4) == last["median"]
    assert shown(page, "Reported", back=4) == last["known"] < 0.6 * last["median"]
    expect(page.get_by_label("For your information")).to_contain_text("Counts completed")
    expect(page.get_by_label("Check this")).to_have_count(0)
    page.get_by_role("button", name="Keep as a monitor").click()
    expect(page.get_by_label("Version date")).to_have_value(max(late["reported"]))
    page.keyboard.press("Escape")

    page.get_by_text("Change how it is read").click()
    page.locator("[name=report_column]").select_option("none")
    page.locator("[name=sum_over]").select_option("report_date")
    page.get_by_label("Check this").get_by_role("button", name="Shares in hand").click()
    page.keyboard.type("80%, 50%")
    page.keyboard.press("Tab")
    expect(page.get_by_text("Last period low")).to_have_count(0)
    completed = shown(page, "Completed for late reports", back=4)
    assert 1.8 < completed / last["known"] < 2.2


def test_a_monitor_is_made_updated_reopened_and_deleted(page, api):
    name, dialog = "Flu #1 <b>", page.locator("#monitor-dialog")

    def save(week, text=None):
        if text:
            page.get_by_role("button", name="Send a new version").click()
            file = {"name": "flu.csv", "mimeType": "text/csv", "buffer": text.encode()}
            dialog.get_by_label("This week's file").set_input_files(file)
        dialog.get_by_label("Version date").fill(str(DAYS[week]))
        dialog.get_by_role("button", name="Save").click()

    upload(page, export(40))
    settle(page)
    choose(page, horizon=2, end="2023-09-01")
    page.get_by_role("button", name="Keep as a monitor").click()
    dialog.get_by_label("Name").fill(name)
    save(40)
    expect(page.locator("#overview")).to_contain_text("Nothing can be scored yet")
    save(41, export(41))
    expect(page.locator("#monitor-age")).to_contain_text("2 versions")

    page.reload()
    issued = api.get("/forecast", params={"monitor": name}).json()
    assert [point["date"] for point in issued["total"]["points"]] == ["2023-10-22", "2023-10-29"]
    assert shown(page, "Forecast median") == issued["total"]["points"][-1]["median"]
    expect(page.get_by_role("row", name="All forecasts").locator("td").first).to_have_text("2")
    assert b"Of 2 earlier forecasts that can be checked" in download(page, "Report")
    choose(page, place="North")
    page.get_by_label("Issued on").select_option(str(DAYS[40]))
    expect(page.locator("#forecast .legend").first).to_contain_text("Reported later")

    save(42, export(42, [epidemic("Elsewhere")]))
    expect(dialog.get_by_role("alert")).to_contain_text("tick Accept the changes and save")
    dialog.get_by_role("checkbox").check()
    save(42)
    expect(page.locator("#monitor-age")).to_contain_text("3 versions")
    page.get_by_role("button", name="Delete", exact=True).click()
    page.get_by_role("button", name="Delete it").click()
    expect(page.locator("#table")).to_have_value("china-nhc-cases")
    assert api.get("/monitors").json()["monitors"] == []


def test_the_overview_drills_down_and_switches_between_diseases_and_ages(page):
    leaves = by_state_and_age(disease="flu") + by_state_and_age(size=9, seed=1, disease="mumps")
    for one in leaves:
        one.tags = {"region": "West" if one.tags["state"] < "s2" else "East"} | one.tags
    upload(page, json.dumps({"series": [one.to_dict() for one in leaves]}), "strata.json")
    settle(page)

    def latest(**tags):
        own = [one for one in leaves if tags.items() <= one.tags.items()]
        return sum(one.counts["cases"][-1] for one in own)

    assert (sorted(names(page)), shown(page, "Reported", back=4)) == (
        ["East", "West"],
        latest(disease="flu"),
    )
    page.locator("#overview").get_by_label("Disease").select_option("mumps")
    choose(page, place="West")
    assert sorted(names(page)) == ["s0", "s1"]
    page.locator("#overview").get_by_label("Age").select_option("60+")
    assert shown(page, "Reported", back=4) == latest(disease="mumps", region="West", age="60+")
    page.get_by_role("button", name="All places").first.click()
    assert shown(page, "Reported", back=4) == latest(disease="mumps", age="60+")


def test_a_monitor_has_a_map_its_alerts_in_a_list_and_settings_that_can_change(visit, url, api):
    calm = np.random.default_rng(0).poisson(20, (3, 110))
    batch = [weekly("North", calm[0]), weekly(MARKUP, [*calm[1], 140]), weekly("Gone", calm[2])]
    batch[2] = batch[2].between(end=batch[2].dates[-20])
    for day in ("2024-04-10", "2024-04-17"):
        api.put("/monitors/map", json={"series": [s.to_dict() for s in batch], "as_of": day})
    page = visit(url, "?monitor=map")
    expect(page.locator("#monitor-list")).to_contain_text(f"1 alert17 Apr 2024: {MARKUP}")
    expect(page.locator("#overview")).to_contain_text("New alerts: " + MARKUP)
    expect(page.locator("#overview")).to_contain_text("No longer reportingGone (last on")
    assert names(page) == [MARKUP, "North"]

    geojson = json.dumps(squares("North", MARKUP, "Atlantis")).encode()
    page.locator("#map-file").set_input_files({"name": "a.json", "mimeType": "", "buffer": geojson})
    expect(page.locator("#monitor-news")).to_contain_text("Features without a place: Atlantis")
    choose(page, horizon=2, title="Bulletin")
    page.get_by_role("button", name="Save to the monitor").click()
    expect(page.locator("#monitor-name")).to_have_text("Bulletin")
    assert api.get("/monitors/map").json()["settings"] == {"horizon": 2, "title": "Bulletin"}
    page.locator(".map").get_by_role("button", name="North").press("Enter")
    expect(page.locator("#forecast h2").first).to_contain_text("North")

    page.get_by_role("button", name="Delete this version").click()
    page.get_by_role("button", name="Delete it").click()
    expect(page.locator("#monitor-age")).to_contain_text("1 version")
    api.delete("/monitors/map").raise_for_status()
