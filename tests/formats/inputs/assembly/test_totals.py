"""A total must never be added to its own parts."""

import numpy as np
import pytest

from tests.formats.files import by_name, codes, csv_of, doubts, load, one, refusal

PARTS = np.random.default_rng(1).poisson([120, 200, 90], (12, 3))
SUMS = PARTS.sum(axis=1)


def table(labels, values, title="age_group", count="new_cases"):
    rows = [
        (f"2024-03-{day:02}", label, value)
        for day, row in enumerate(values, start=1)
        for label, value in zip(labels.split(), row, strict=True)
    ]
    return csv_of(["date", title, count], rows)


def with_total(total, parts=PARTS):
    return np.column_stack([parts, total])


@pytest.mark.parametrize("label", ["00+", "0-99", "A00-A99", "0", "T", "Bund"])
@pytest.mark.parametrize("unknown", [0, 4])
def test_a_total_is_known_by_its_ages_or_its_numbers(label, unknown):
    total = SUMS + np.random.default_rng(2).poisson(unknown, 12)
    reading = load(
        table(f"1-19 20-64 65+ {label}" if len(label) > 1 else f"a b c {label}", with_total(total))
    )
    assert (by_name(reading), doubts(reading)) == ({"": total.tolist()}, set())
    assert codes(reading) == {"total_used"}


def test_a_nation_among_its_regions_in_running_totals():
    values = with_total(SUMS + np.arange(12) % 3).cumsum(axis=0)
    file = table("North South East Arlania", values, "region", "total_cases")
    assert one(file, sum_over="region")["cases"] == values[:, 3].tolist()
    assert len(load(file).series) == 4


def test_a_nation_beside_both_regions_and_districts():
    values = np.column_stack([PARTS, PARTS // 2, PARTS - PARTS // 2, SUMS])
    file = table("N S E n1 s1 e1 n2 s2 e2 Arlania", values, "area")
    assert one(file, sum_over="area")["cases"] == SUMS.tolist()


@pytest.mark.parametrize("seed", range(10))
def test_a_group_that_merely_makes_up_half_is_added(seed):
    values = np.random.default_rng(seed).poisson([120, 80, 200], (12, 3))
    reading = load(table("a b c", values, "ward"), sum_over="ward")
    assert (by_name(reading), codes(reading)) == ({"": values.sum(axis=1).tolist()}, set())


def test_a_row_that_is_only_roughly_the_total_needs_a_decision():
    total = 100 * SUMS + np.random.default_rng(3).integers(0, 5000, 12)
    file = table("a b c X+", with_total(total, 100 * PARTS))
    assert refusal(file).code == "possible_double_count"
    assert (
        one(file, total_row="X+")["cases"] == one(file, total_row="X ")["cases"] == total.tolist()
    )
    assert one(file, total_row="none")["cases"] == (total + 100 * SUMS).tolist()


def test_a_subtotal_of_ages_is_not_added_to_its_bands():
    values = with_total(PARTS[:, :2].sum(axis=1))
    assert one(table("0-4 5-17 18+ 0-17", values))["cases"] == SUMS.tolist()


def test_only_groups_that_may_overlap_are_doubted():
    assert doubts(load(table("0-17 18-64 65+", PARTS))) == set()
    assert doubts(load(table("0-64 65+ 85+", PARTS))) == {"rows_summed"}


def test_nothing_is_said_of_groups_that_were_not_added():
    file = "date,new_cases,age,AGE 0-4\n2024-03-01,5,31,2\n2024-03-02,7,44,3"
    assert codes(load(file)) == set()


def test_a_total_that_the_other_places_cannot_give_is_kept():
    values = np.column_stack([PARTS, PARTS, SUMS])
    assert "Total" in by_name(load(table("N S E n1 s1 e1 Total", values, "area")))


def test_a_total_between_its_parts_shows_a_rate():
    series = one(table("0-19 20-64 65+ all", with_total(SUMS // 3), count="ARE"))
    assert (series["unit"], series["cases"]) == ("rate", (SUMS // 3).tolist())


def test_rates_are_never_added_up():
    file = table("0-19 20-64 65+", PARTS, count="cases_per_100k")
    assert list(by_name(load(file)).values()) == PARTS.T.tolist()
    assert "cannot be added up" in refusal(file, sum_over="age_group").detail
    assert one(file, where="age_group=65+")["cases"] == PARTS[:, 2].tolist()
