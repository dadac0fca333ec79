"""Forecasts and nowcasts of tagged tables, whose sums must agree."""

import numpy as np
import pandas as pd
import pytest

import epicurve
from service.forecasting import tally
from service.models.auto import Auto
from service.series import Series
from tests.tagged import (
    AGES,
    WEEKS,
    added,
    by_state_and_age,
    counts,
    districts,
    summed,
    weekly,
    with_sums,
)

LEVELS = ["state", "age", "all"]


def codes(result):
    return {warning["code"] for warning in result.warnings}


def paths(results, **tags):
    chosen = [one for one in results if not one.sum_of and tags.items() <= one.tags.items()]
    return sum(one.paths for one in chosen)


def late(one, lost=(0.5, 0.8)):
    """Each week's cases are reported over three weeks."""
    cases = one.counts["cases"]
    shares = np.column_stack([np.rint(cases * share) for share in (0, *lost, 1)])
    dates, days = np.repeat(WEEKS, 3), (WEEKS[:, None] + 1 + 7 * np.arange(3)).ravel()
    known = days <= WEEKS[-1] + 1
    return one.replace(dates=dates[known], days=days[known], added=np.diff(shares).ravel()[known])


def reported(name, parts, **fields):
    first = parts[0]
    cases = sum(one.added for one in parts)
    return Series(
        name=name, kind="incident", dates=first.dates, reported=first.days, cases=cases, **fields
    )


@pytest.mark.parametrize(
    "asked", [{}, {"kind": "cumulative"}, {"model": "baseline"}, {"incomplete": 1}, {"horizon": 9}]
)
def test_every_level_adds_up_path_by_path(asked):
    found = epicurve.forecast(with_sums(by_state_and_age()), totals=LEVELS, total=True, **asked)
    assert [one.name for one in found.totals] == ["s0", "s1", "s2", "s3", *AGES, "All"]
    assert [one.sum_of for one in found.totals] == [3] * 4 + [4] * 3 + [12]
    for total in [*found.totals, found.total]:
        assert total.paths == pytest.approx(paths(found, **total.tags), abs=1e-6)
    for sent, total in [("nation / 00+", "All"), ("nation / 60+", "60+"), ("s2 / 00+", "s2")]:
        own, other = found[sent].to_dict(), found.totals[total].to_dict()
        assert all(own[field] == other[field] for field in ("points", "trend", "sum_of"))


def test_neither_asking_for_a_sum_nor_sending_it_changes_a_part():
    leaves = by_state_and_age()
    plain = [one.to_dict() for one in epicurve.forecast(leaves)]
    asked = epicurve.forecast(leaves, totals=LEVELS, total=True)
    sent = epicurve.forecast(with_sums(leaves))
    assert plain == [one.to_dict() for one in asked] == [one.to_dict() for one in sent[4:16]]
    assert np.array_equal(asked.total.paths, sent[0].paths)


def test_sums_agree_over_several_samples(monkeypatch):
    monkeypatch.setattr(Auto, "sample_rows", 5)
    found = epicurve.forecast(with_sums(by_state_and_age()))
    assert np.array_equal(found[0].paths, paths(found))
    assert len({one.paths[:, 0].argsort(kind="stable").tobytes() for one in found}) == len(found)


def test_sums_that_take_several_turns_get_the_same_numbers(monkeypatch):
    def replies():
        found = epicurve.forecast(with_sums(by_state_and_age()), totals=["state,age"])
        return [one.to_dict() for one in (*found, *found.totals)]

    monkeypatch.setattr(Auto, "sample_rows", 5)
    at_once = replies()
    monkeypatch.setattr(tally, "MOST_BYTES", 100_000)
    assert replies() == at_once


def test_each_disease_is_forecast_as_in_a_request_of_its_own():
    flu, rsv = by_state_and_age(disease="flu"), by_state_and_age(seed=1, phase=2, disease="rsv")
    mixed = [one for pair in zip(flu, rsv, strict=True) for one in pair]
    found = epicurve.forecast(mixed, totals=["all"], total=True)
    assert [one.to_dict() for one in found[1::2]] == [o.to_dict() for o in epicurve.forecast(rsv)]
    assert [one.tags for one in found.totals] == [{"disease": "flu"}, {"disease": "rsv"}]
    assert np.array_equal(found.totals["rsv"].paths, paths(found, disease="rsv"))
    assert "`totals`" in found.total.error.detail


def test_apart_says_which_tags_never_add_up():
    batch = [*by_state_and_age(disease="flu"), *by_state_and_age(seed=1, disease="rsv")]
    by_age = epicurve.forecast(batch, totals=["all"], apart=["disease", "age"]).totals
    (together,) = epicurve.forecast(batch, totals=["all"], apart=["none"]).totals
    assert (len(by_age), together.sum_of, codes(together)) == (6, 24, {"unlike_added"})
    for setting in ("apart", "totals"):
        with pytest.raises(epicurve.InputError, match=r"'sex', which no series has.*'state'"):
            epicurve.forecast(batch, **{setting: ["sex"]})


def test_a_remainder_stays_in_the_sum_and_in_the_total():
    parts, unplaced = districts(), counts(60, 7)
    found = epicurve.forecast([summed("nation", parts, unplaced), *parts], total=True)
    left = found[0].paths - paths(found)
    assert left.min() >= 0
    assert np.median(left) == pytest.approx(unplaced[-4:].mean(), rel=0.3)
    assert np.array_equal(found.total.paths, found[0].paths)


@pytest.mark.parametrize("sent", [False, True])
def test_a_part_that_joins_is_no_rise(sent):
    rng = np.random.default_rng(0)
    parts = [
        weekly(str(at), rng.poisson(200, weeks)) for at, weeks in enumerate([120, 120, 120, 5])
    ]
    nation = weekly("nation", added(parts[:3]) + np.pad(parts[3].counts["cases"], (115, 0)))
    total = epicurve.forecast([nation] * sent + parts, total=True).total
    assert (total.trend["direction"], len(total.history.dates)) == ("unclear", 5)
    assert np.median(total.paths) == pytest.approx(800, rel=0.05)


def test_running_totals_add_up_though_a_part_joins_or_has_a_gap():
    parts = districts(3)
    parts[0].counts["cases"][40] = np.nan
    parts[1] = parts[1].between(start=WEEKS[100])
    found = epicurve.forecast(parts, total=True, kind="cumulative")
    assert np.array_equal(found.total.paths, paths(found))


def test_a_row_that_may_hold_the_others_is_not_added_in_silence():
    parts = districts()
    found = epicurve.forecast([summed("large", parts, counts(400, 7)), *parts], total=True)
    assert (found[0].sum_of, codes(found.total)) == (0, {"possible_double_count"})


def test_rates_add_up_through_populations():
    people = [1e5, 3e5, 6e5]
    rates = [
        weekly(one.name, one.counts["cases"] / 7, unit="rate", population=n)
        for one, n in zip(districts(3), people, strict=True)
    ]
    found = epicurve.forecast(rates, total=True)
    assert found.total.paths == pytest.approx(np.average([o.paths for o in found], 0, people))
    assert (found.total.unit, found.total.population) == ("rate", 1e6)
    rates[0].population = None
    assert "`population`" in epicurve.forecast(rates, total=True).total.error.detail


def test_a_sum_that_knows_more_than_its_parts_is_forecast_by_itself():
    parts = districts()
    nation = summed("nation", parts)
    found = epicurve.forecast([nation, *(one.between(end=WEEKS[-3]) for one in parts)])
    assert (found[0].sum_of, codes(found[0])) == (6, {"sum_estimated_alone"})
    assert np.array_equal(found[0].paths, epicurve.forecast(nation).paths)


def test_a_table_by_state_and_also_by_age_is_counted_once():
    margins = [
        one for one in with_sums(by_state_and_age()) if {"nation", "00+"} & {*one.tags.values()}
    ]
    found = epicurve.forecast(margins, total=True)
    assert np.array_equal(found.total.paths, paths(found, age="00+"))
    assert "divided_twice" in codes(found[0])


def test_a_bad_part_fails_alone_and_its_totals_say_so():
    leaves = by_state_and_age()
    leaves[0] = leaves[0].between(start=WEEKS[-1])
    found = epicurve.forecast(leaves, totals=["state"])
    assert found[0].to_dict()["tags"] == {"state": "s0", "age": "0-14"}
    assert [codes(one) for one in found.totals] == [{"total_incomplete"}, set(), set(), set()]


def test_a_sent_sum_still_has_its_own_curves_and_scenarios():
    days = np.datetime64("2020-03-01") + np.arange(30)
    cases = np.random.default_rng(0).poisson(np.outer([2, 3, 5], 1.1 ** np.arange(30)))
    rows = {"nation": cases.sum(axis=0), **dict(zip("abc", cases, strict=True))}
    batch = [Series(name=n, kind="incident", dates=days, cases=v) for n, v in rows.items()]
    nation, alone = epicurve.forecast(batch, "renewal")[0], epicurve.forecast(batch[0], "renewal")
    assert nation.sum_of == 3
    assert nation.to_frame("Rt").estimate.equals(alone.to_frame("Rt").estimate)
    lever = {"scenario": {"Rt": 0.5}}
    varied = epicurve.forecast(batch, "renewal", **lever)[0].scenario.forecast
    assert np.array_equal(
        varied.paths, epicurve.forecast(batch[0], "renewal", **lever).scenario.forecast.paths
    )


@pytest.mark.parametrize("unplaced", [False, True])
def test_late_reports_add_up_in_nowcasts_and_forecasts(unplaced):
    parts = [late(one) for one in districts(7)]
    shown = parts[1:] if unplaced else parts
    batch = [reported("nation", parts), *(reported(one.name, [one]) for one in shown)]
    now, ahead = (run(batch, totals=["all"]) for run in (epicurve.nowcast, epicurve.forecast))
    for found in (now, ahead):
        assert found[0].sum_of == len(shown)
        assert np.array_equal(found[0].paths, found.totals[0].paths)
        left = found[0].paths - paths(found)
        assert left.min() >= 0
        assert left.any() == unplaced
    final = added(districts(7))[-1]
    for point in (now[0].to_dict()["points"][-1], ahead[0].to_dict()["nowcast"][-1]):
        assert point["known"] == batch[0].counts["cases"][-1]
        assert point["lower"] < final < point["upper"]


def test_a_backtest_scores_sums_but_does_not_pool_them():
    leaves, asked = by_state_and_age(), {"origins": 2, "horizon": 2}
    plain = epicurve.backtest(leaves, totals=["all"], **asked)
    sent = epicurve.backtest(with_sums(leaves), totals=["age"], **asked)
    assert sent["scores"] == plain["scores"]
    assert sent["by_series"][0]["sum_of"] == plain["totals"][0]["sum_of"] == 12
    assert sent["by_series"][0]["scores"] == plain["totals"][0]["scores"]
    assert sent["by_series"][3]["scores"] == sent["totals"][2]["scores"]
    assert sent["totals"][2]["tags"] == {"age": "60+"}


def test_germanys_influenza_agrees_by_state_age_and_nation(shared_file):
    rows = pd.read_csv(shared_file("strata/germany-flu.csv.gz")).query("date <= '2025-01-19'")
    batch = [
        Series(kind="incident", dates=own.date, cases=own.value, tags={"state": state, "age": age})
        for (state, age), own in rows.groupby(["location", "age"])
    ]
    found = epicurve.forecast(batch, totals=["state"])
    assert np.array_equal(found["Deutschland / 00+"].paths, sum(o.paths for o in found.totals))
    assert np.array_equal(found["Deutschland / 60+"].paths, paths(found, age="60+"))
    assert np.array_equal(found["Bremen / 00+"].paths, paths(found, state="Bremen"))
    assert (len(found.totals), found["Deutschland / 00+"].sum_of) == (16, 63)
