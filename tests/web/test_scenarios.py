"""The Scenarios tab in Chromium, against a real server."""

from playwright.sync_api import expect

from tests.web.browser import choose, last_values, settle


def test_earlier_measures_give_fewer_deaths_than_the_same_fit(page, api):
    page.get_by_role("tab", name="Scenarios").click()
    panel = page.locator("#scenarios")
    expect(panel).to_contain_text("auto has nothing that a scenario can change")

    page.locator("#table").select_option("china-hubei")
    expect(page.locator("#settings [name=target]")).to_contain_text("deaths")
    choose(page, target="deaths", model="two-phase")
    panel.get_by_label("Measures date").fill("2020-01-20")
    panel.get_by_role("button", name="Draw the scenario").click()
    settle(page)
    asked = {"dataset": "china-hubei", "scenario": {"measures_date": "2020-01-20"}}
    scenario = api.post("/fit/two-phase", json=asked).json()["scenario"]
    saved = -scenario["difference"]["total_at_horizon"]["estimate"]
    expect(panel).to_contain_text(f"about {saved:,.0f} fewer deaths")

    page.locator(".segments").get_by_text("Cumulative").click()
    lines = last_values(page)
    fitted, changed = (
        float(lines[lines.index(name) + 1].replace(",", "")) for name in ("As fitted", "Scenario")
    )
    assert changed == scenario["forecast"]["points"][-1]["median"] < fitted
