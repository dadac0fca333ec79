import numpy as np

from service.inference.intervals import DATE, Quantity, bounds, summarise


def column(estimate, draws):
    return np.append(estimate, draws).astype(float)[:, None]


def test_five_of_199_draws_mark_each_tail():
    assert bounds(column(100, np.arange(1, 200)), 0.95)[:, 0].tolist() == [100, 5, 195]


def test_the_interval_encloses_the_estimate():
    assert bounds(column(500, np.arange(1, 200)), 0.95)[:, 0].tolist() == [500, 5, 500]


def test_a_date_that_may_never_come_has_an_open_end():
    days = Quantity(column(3.9, [2.5] * 30 + [np.inf, np.nan] * 5), DATE)
    found = summarise(days, 0.95, np.datetime64("2020-01-01"))
    assert (found["lower"], found["estimate"], found["upper"]) == ("2020-01-03", "2020-01-04", None)
