"""Nowcasts of made-up epidemics whose delays are known."""

import numpy as np
import pytest

import epicurve
from tests.late import SHARES, as_it_stood, as_reported, as_versions, epidemic

WEEKLY = epidemic()
TODAY = WEEKLY["days"][-1, 0]
FINAL = WEEKLY["added"].sum(axis=1)


def nowcast(*forms, **settings):
    return [
        one.to_dict() for one in epicurve.nowcast([epicurve.Series(**f) for f in forms], **settings)
    ]


def medians(reply):
    return [point["median"] for point in reply["points"]]


def codes(reply):
    return {warning["code"] for warning in reply["warnings"]}


def test_the_delay_and_its_length_are_learned():
    (reply,) = nowcast(as_reported(WEEKLY))
    assert (reply["period"], reply["as_of"]) == ("week", str(TODAY))
    assert [s["share"] for s in reply["completeness"]] == pytest.approx(np.cumsum(SHARES), abs=0.02)
    assert [p["known"] for p in reply["points"]] == as_it_stood(WEEKLY, TODAY)["cases"][-4:]
    assert medians(reply) == pytest.approx(FINAL[-4:], rel=0.08)


def test_versions_totals_and_rates_tell_the_same():
    versions = as_versions(WEEKLY, WEEKLY["days"][-15:, 0])
    assert medians(nowcast(versions)[0]) == pytest.approx(FINAL[-4:], rel=0.08)
    rates = versions | {"unit": "proportion", "cases": [n / 1e5 for n in versions["cases"]]}
    assert medians(nowcast(rates)[0]) == pytest.approx(FINAL[-4:] / 1e5, rel=0.08)
    each = [np.cumsum(as_it_stood(WEEKLY, day)["cases"]) for day in WEEKLY["days"][-15:, 0]]
    totals = versions | {"kind": "cumulative", "cases": np.concatenate(each)}
    assert nowcast(totals) == nowcast(versions)


@pytest.mark.parametrize("size", [3, 30, 3000])
def test_bands_hold_the_final_count(size):
    places = [epidemic(str(seed), size=size, seed=seed) for seed in range(40)]
    inside = [
        point["lower"] <= final <= point["upper"]
        for one, reply in zip(places, nowcast(*map(as_reported, places), max_delay=3), strict=True)
        for point, final in zip(reply["points"][1:], one["added"].sum(axis=1)[-3:], strict=True)
    ]
    assert np.mean(inside) >= 0.92


def test_nothing_after_as_of_is_used():
    earlier = WEEKLY["days"][40, 0]
    assert nowcast(as_reported(WEEKLY), as_of=str(earlier)) == nowcast(as_reported(WEEKLY, earlier))


@pytest.mark.parametrize("weekday", range(7))
def test_daily_reports_that_rest_at_weekends(weekday):
    one = epidemic(
        periods=120 + weekday, step=1, size=200, shares=0.3 * 0.7 ** np.arange(12), lag=0
    )
    today, one["days"] = one["dates"][-1], np.busday_offset(one["days"], 0, roll="forward")
    (reply,) = nowcast(as_reported(one, today), as_of=str(today), window=7)
    last = reply["points"][-1]
    assert last["date"] == str(today)
    assert last["median"] == pytest.approx(one["added"][-7:].sum(), rel=0.08)
    assert last["lower"] <= one["added"][-7:].sum() <= last["upper"]


def test_months():
    dates = np.arange("2021-02", "2024-02", dtype="M8[M]")
    days = (dates[:, None] + np.arange(3)).astype("M8[D]") + 9
    added = np.random.default_rng(0).poisson(500 * np.array([0.6, 0.3, 0.1]), (36, 3))
    one = {"name": "", "dates": dates.astype("M8[D]") - 1, "days": days, "added": added}
    (reply,) = nowcast(as_reported(one))
    assert (reply["period"], reply["points"][-1]["date"]) == ("month", "2023-12-31")
    assert medians(reply) == pytest.approx(added.sum(axis=1)[-3:], rel=0.1)


def test_a_skipped_release_is_no_fall():
    (reply,) = nowcast(as_reported(WEEKLY, TODAY - 7), as_of=str(TODAY))
    assert reply["points"][-1]["known"] == 0
    assert medians(reply) == pytest.approx(FINAL[-4:], rel=0.25)
    assert "release_skipped" in codes(reply)
    for days in (100, 1000):
        (stale,) = nowcast(as_reported(WEEKLY), as_of=str(TODAY + days))
        assert (stale["as_of"], codes(stale)) == (str(TODAY), {"reports_stopped"})


@pytest.mark.parametrize("weeks", [[40, 42, 43, 44], [40, 41, 43, 44]])
def test_a_week_without_a_version_is_no_delay(weeks):
    (reply,) = nowcast(as_versions(WEEKLY, WEEKLY["days"][weeks, 0]))
    assert reply["completeness"][0]["share"] == pytest.approx(SHARES[0], abs=0.05)


def test_a_faulty_version_and_its_mending_are_no_delay():
    short = epidemic(periods=12)
    form = as_versions(short, short["days"][4:, 0])
    faulty = np.array(form["version"]) == str(short["days"][-2, 0])
    (reply,) = nowcast(form | {"cases": np.where(faulty, 0.4, 1) * form["cases"]})
    assert medians(reply)[-3:] == pytest.approx(short["added"].sum(axis=1)[-3:], rel=0.15)


@pytest.mark.parametrize("made", [WEEKLY, epidemic(periods=10), epidemic(step=1, lag=0)])
def test_a_new_definition_in_the_latest_version_is_no_delay_and_no_skipped_release(made):
    form = as_versions(made, made["days"][-7:, 0])
    latest = np.array(form["version"]) == str(made["days"][-1, 0])
    (reply,) = nowcast(form | {"cases": np.where(latest, 2, 1) * form["cases"]})
    assert medians(reply)[-3:] == pytest.approx(2 * made["added"].sum(axis=1)[-3:], rel=0.15)
    assert "release_skipped" not in codes(reply)


def test_withdrawn_cases_can_lower_a_count():
    one = epidemic(shares=(1, 0.2))
    one["added"][:, 1] *= -1
    last = nowcast(as_reported(one))[0]["points"][-1]
    assert last["median"] < 0.92 * last["known"]
    assert last["lower"] <= one["added"][-1].sum() <= last["upper"]


@pytest.mark.parametrize("weeks", [slice(-9, -6), slice(None)], ids=["typo", "new definition"])
def test_one_correction_is_not_taken_for_the_delay(weeks):
    versions = as_versions(WEEKLY, WEEKLY["days"][-10:, 0])
    wrong = np.isin(versions["dates"], WEEKLY["dates"][weeks].astype(str))
    wrong &= np.array(versions["version"]) <= str(WEEKLY["days"][-6, 0])
    (reply,) = nowcast(versions | {"cases": np.where(wrong, 10, 1) * versions["cases"]})
    assert medians(reply)[-1] == pytest.approx(FINAL[-1], rel=0.25)


def test_a_new_place_borrows_the_others_delay():
    new = epidemic("New", seed=1)
    _, lent = nowcast(as_reported(WEEKLY), as_versions(new, [TODAY]))
    assert medians(lent)[-1] == pytest.approx(new["added"][-1].sum(), rel=0.1)
    (alone,) = nowcast(as_versions(new, [TODAY]))
    assert codes(alone) == {"too_few_versions"}
    assert all(p["median"] == p["known"] for p in alone["points"])


def test_a_short_history_says_so():
    young = epidemic(periods=9, step=1, shares=0.2 * 0.8 ** np.arange(30), lag=0)
    (reply,) = nowcast(as_reported(young))
    assert "short_report_history" in codes(reply)
    assert medians(reply) == pytest.approx(young["added"].sum(axis=1), rel=0.25)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"reported": ["2020-01-01"] * len(as_reported(WEEKLY)["dates"])}, "report_before_event"),
        ({"reported": ["2025-01-01"]}, "unequal_lengths"),
        ({"kind": "cumulative"}, "invalid_request"),
        (as_it_stood(WEEKLY, TODAY) | {"reported": None}, "no_report_dates"),
    ],
)
def test_bad_input(change, code):
    with pytest.raises(epicurve.InputError) as raised:
        nowcast(as_reported(WEEKLY) | change)
    assert raised.value.code == code


@pytest.mark.parametrize("seed", range(150))
def test_any_few_reports_give_an_answer_or_a_clear_error(seed):
    rng = np.random.default_rng(seed)
    step, size = rng.choice([1, 7, 0]), rng.choice([1, 3, 12, 60])
    numbers = rng.integers(0, rng.choice([2, 6, 40]), size)
    dates = np.datetime64("2024-01-07") + step * numbers
    dates = dates if step else (np.datetime64("2024-01") + numbers).astype("M8[D]")
    days = dates + rng.geometric(1 / rng.choice([1, 4, 40]), size) - 1
    form, counts = rng.choice(["reported", "version"]), rng.choice([-1, 0, 0, 3, 900, np.nan], size)
    as_of = str(days.max() + rng.choice([-9, 0, 0, 2, 30, 900]))
    asked = {"as_of": as_of, "max_delay": rng.choice([None, 1, 5])}
    try:
        series = epicurve.Series(kind="incident", dates=dates, cases=counts, **{form: days})
        (found,) = epicurve.nowcast(series, window=int(rng.choice([1, 7])), **asked)
        assert np.isfinite(found.paths).all()
        assert all(p["lower"] <= p["upper"] for p in found.to_dict()["points"])
        assert np.isfinite(epicurve.forecast(series, **asked).to_frame()["upper"]).all()
    except epicurve.InputError as error:
        refusal = error
    else:
        return
    assert refusal.code != "numerical_failure"


def test_a_nowcast_with_nothing_to_come_still_has_all_its_paths():
    dates = np.datetime64("2024-01-06") + 7 * np.arange(6)
    series = epicurve.Series(kind="incident", dates=dates, cases=[5, 9, 7, 8, 6, 4])
    (found,) = epicurve.nowcast(series, completeness=[1, 1])
    assert found.paths.tolist() == [[6, 4]] * 1000
