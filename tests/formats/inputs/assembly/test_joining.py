"""Rows that begin later than others must not show in their sum as a rise."""

import numpy as np
import pytest

from tests.formats.files import codes, csv_of, load

WEEKS = (np.datetime64("2024-01-06") + 7 * np.arange(30)).tolist()
COUNTS = np.random.default_rng(0).poisson(100, (3, 30))


def summed(spans, counts=COUNTS):
    rows = [
        (WEEKS[week], f"d{at}", counts[at, week])
        for at, span in enumerate(spans)
        for week in range(30)[span]
    ]
    reading = load(csv_of("date,district,new_cases", rows), sum_over=["district"])
    return reading.one().to_dict()["cases"], "parts_begin_late" in codes(reading)


def test_the_sum_starts_when_all_its_parts_have():
    found = summed([slice(None), slice(None), slice(20, None)])
    assert found == ([None] * 20 + COUNTS.sum(axis=0)[20:].tolist(), True)


def test_a_part_that_has_only_just_begun_is_left_out():
    assert summed([slice(None), slice(None), slice(28, None)]) == (COUNTS[:2].sum(0).tolist(), True)


@pytest.mark.parametrize(
    ("spans", "counts"),
    [
        ([slice(None), slice(20), slice(20, None)], COUNTS),
        ([slice(None), slice(None), slice(20, None)], COUNTS // [[1], [1], [30]]),
    ],
    ids=["renamed", "a trifle"],
)
def test_a_part_that_brings_next_to_nothing_cuts_nothing(spans, counts):
    values, warned = summed(spans, counts)
    assert (None in values, warned) == (False, False)
