"""Which rows are sums of which, by their numbers."""

import numpy as np
import pytest

from service.series import Series
from service.series.sums.structure import Structure
from tests.tagged import (
    WEEKS,
    added,
    by_state_and_age,
    counts,
    districts,
    summed,
    weekly,
    with_sums,
)


def structure(batch):
    return Structure(batch, lambda series: "cases", fill=True)


def sums(batch):
    """The names of each sum's parts."""
    found = structure(batch)
    return {
        batch[row].name: {batch[part].name for part in found.plain([row])}
        for row in found.relations.of
    }


def names(batch):
    return {one.name for one in batch}


def shuffled(batch, seed=0):
    """With names that tell nothing by their order either."""
    order = np.random.default_rng(seed).permutation(len(batch))
    for at, row in enumerate(order):
        batch[row].name = f"{at:04}"
    return [batch[row] for row in order]


def levels(regions, each, weeks=120, unplaced=0.0):
    """A nation, and each region before its districts; and the parts of each sum."""
    batch, parts = [], {}
    for region in range(regions):
        own = [
            weekly(f"{region}.{at}", counts(20 + 7 * at + region, [region, at], weeks))
            for at in range(each)
        ]
        more = np.random.default_rng(region).poisson(unplaced * added(own))
        batch += [whole := summed(str(region), own, more), *own]
        parts[whole] = own
    nation = summed("nation", parts)
    return [nation, *batch], parts | {nation: [one for own in parts.values() for one in own]}


@pytest.mark.parametrize(
    ("regions", "each", "weeks", "unplaced", "order"),
    [
        (5, 8, 120, 0, shuffled),
        (5, 8, 120, 0.04, shuffled),
        (8, 12, 60, 0, shuffled),
        (30, 30, 20, 0, list),
        (30, 30, 20, 0, reversed),
    ],
)
def test_levels_are_found_without_tags(regions, each, weeks, unplaced, order):
    batch, parts = levels(regions, each, weeks, unplaced)
    found = sums(list(order(batch)))
    assert found == {whole.name: names(own) for whole, own in parts.items()}


@pytest.mark.parametrize("region_tags", [lambda name: {"region": name}, lambda name: {}])
def test_tags_lead_to_near_sums_in_a_short_wide_table(region_tags):
    batch, parts = levels(12, 10, weeks=26, unplaced=0.05)
    for whole, own in list(parts.items())[:-1]:
        whole.tags = region_tags(whole.name)
        for one in own:
            one.tags = {"region": whole.name, "district": one.name}
    assert sums(batch) == {whole.name: names(own) for whole, own in parts.items()}


@pytest.mark.parametrize("tagged", [True, False])
def test_places_and_ages_are_found_across_each_other(tagged):
    leaves = by_state_and_age()
    batch = [one if tagged else one.replace(tags={}) for one in with_sums(leaves)]
    found = sums(batch)
    assert found["nation / 00+"] == names(leaves)
    assert (found["nation / 60+"], found["s0 / 00+"]) == (names(leaves[2::3]), names(leaves[:3]))
    assert len(found) == 8


def test_a_label_that_marks_sums_elsewhere_settles_a_group_with_few_cases():
    leaves = by_state_and_age()
    for at, one in enumerate(leaves[:3]):
        one.counts["cases"] = np.eye(len(WEEKS))[100] * (at == 1)
    assert sums(with_sums(leaves))["s0 / 00+"] == names(leaves[:3])


def test_a_rare_disease_has_its_nation_too():
    cases = np.zeros((8, len(WEEKS)))
    cases[[0, 2, 3, 7], [10, 50, 80, 110]] = 1
    parts = [weekly(str(at), own) for at, own in enumerate(cases)]
    assert sums([*parts, summed("nation", parts)]) == {"nation": names(parts)}


def test_a_state_of_one_district_is_not_counted_twice():
    parts, city = districts(), weekly("city", counts(90, 9))
    batch = [summed("nation", [*parts, city]), summed("state", parts), *parts]
    found = structure([*batch, city.replace(name="city state"), city])
    assert (found.sum_of(0), found.relations.cover(range(10))) == (7, [0])


@pytest.mark.parametrize("weeks", [4, 12, 120])
@pytest.mark.parametrize("size", [0.03, 2, 500])
def test_a_place_as_large_as_the_others_together_is_no_sum(size, weeks):
    for seed in range(40):
        parts = [weekly(str(at), counts(size, [seed, at], weeks)) for at in range(2 + seed % 4)]
        capital = counts(size * len(parts) * (1 + seed % 3 / 20), [seed, 9], weeks)
        assert not sums([weekly("capital", capital), *parts])


@pytest.mark.parametrize(
    "rows",
    [
        [np.zeros(120)] * 4,
        [np.full(120, level) for level in (10, 20, 30)],
        [counts(50, 0)] * 2,
        [times * counts(50, 0) for times in range(1, 9)],
        [times * np.eye(120)[60] for times in (1, 2, 3)],
        list(np.random.default_rng(0).poisson(0.05, (400, 120))),
    ],
    ids=["zeros", "constants", "copies", "multiples", "one week", "sparse"],
)
def test_coincidences_are_no_sums(rows):
    assert not sums([weekly(str(at), row) for at, row in enumerate(rows)])


@pytest.mark.parametrize("kind", ["incident", "cumulative"])
def test_cases_without_a_district_are_kept_as_a_remainder(kind):
    parts, unplaced = districts(), counts(40, 7)
    batch = [summed("nation", parts, unplaced), *parts]
    if kind == "cumulative":
        batch = [
            one.replace(kind=kind, counts={"cases": one.counts["cases"].cumsum()}) for one in batch
        ]
    found = structure(batch)
    assert found.sums == {0: [1, 2, 3, 4, 5, 6, 7]}
    expected = unplaced.cumsum() if kind == "cumulative" else unplaced
    assert found.rows[7].counts["cases"].tolist() == expected.tolist()


def test_a_report_that_a_part_lacks_is_no_remainder():
    parts = districts()
    nation = summed("nation", parts, counts(10, 7))
    parts[0].counts["cases"][[50, -1]] = np.nan
    left = structure([nation, *parts]).rows[7].counts["cases"]
    assert np.flatnonzero(np.isnan(left)).tolist() == [50, 119]


def test_parts_may_begin_after_their_sum():
    parts = districts()
    nation = summed("nation", parts)
    parts[3] = parts[3].between(start=WEEKS[100])
    found = structure([nation, *parts])
    assert (found.sums, len(found.rows[4].dates)) == ({0: [1, 2, 3, 4, 5, 6]}, 20)


def test_rows_of_zero_that_were_left_out_are_put_back():
    parts = districts(size=0.7)
    cases = [one.counts["cases"] for one in parts]
    sparse = [
        Series(name=one.name, kind="incident", dates=WEEKS[own > 0], cases=own[own > 0])
        for one, own in zip(parts, cases, strict=True)
    ]
    found = structure([summed("nation", parts), *sparse])
    assert np.array_equal([one.counts["cases"] for one in found.rows[1:]], cases)


def test_a_rate_is_a_sum_only_through_populations():
    parts, people = districts(), [1e5 * (1 + at) for at in range(6)]
    rates = [
        weekly(one.name, np.round(1e5 * one.counts["cases"] / n, 1), unit="rate", population=n)
        for one, n in zip([summed("nation", parts), *parts], [sum(people), *people], strict=True)
    ]
    assert sums(rates) == {"nation": names(parts)}
    assert not sums([one.replace(unit="rate") for one in [summed("nation", parts), *parts]])
