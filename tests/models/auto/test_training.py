"""What the left-out figures rest on."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from service.models.auto.features import Inputs, Reader
from service.models.auto.history import WEEKS, History
from service.series import Observations
from tests.models.auto.helpers import MONDAY, noisy, seasonal, series
from training.corpus import overlapping
from training.examples import Examples
from training.panels import Panel
from training.requests import Request


def request(weeks, places):
    values = [noisy(seasonal(np.arange(weeks)), seed) for seed in range(places)]
    return [Observations(series(one, 7), "cases") for one in values]


def inputs(requests, group=None):
    rows = [one.alone() for request in requests for one in request]
    return Inputs.of(Reader(History.of(rows, group)).read(WEEKS)[0])


def test_requests_that_are_read_together_give_the_signals_that_each_gives_alone():
    short, long = request(70, 3), request(300, 2)
    alone, both = inputs([short]), inputs([short, long], np.array([0, 0, 0, 1, 1]))
    assert both.now[:3] == pytest.approx(alone.now, abs=2e-3)
    assert both.ahead[:3] == pytest.approx(alone.ahead, abs=2e-3)


def test_a_suite_takes_out_its_table_and_its_disease_in_its_country():
    own = Panel(MONDAY + np.arange(3), {}, "cases", "months", "dengue", frozenset({"peru"}))
    panels = [
        own,
        replace(own, disease="zika"),
        replace(own, table="weeks", countries=frozenset({"peru", "chile"})),
        replace(own, table="weeks", disease="zika"),
        replace(own, table="abroad", countries=frozenset({"laos"})),
    ]
    suite = SimpleNamespace(
        table="months", is_hub=False, history=pd.DataFrame({"disease": ["Dengue"]})
    )
    assert overlapping(panels, suite) == [0, 1, 2]


def test_no_outcome_of_a_left_out_week_remains():
    sent = Request(request(10, 1), np.ones((1, 26)))
    examples = Examples.of([sent], 0, np.random.default_rng(0))
    first_day_of_second_week = sent.batch[0].target.dates[-1:] + 8
    kept = np.isfinite(examples.without([], first_day_of_second_week).observed[0])
    assert np.flatnonzero(~kept).tolist() == [1]
    assert not examples.without([0], first_day_of_second_week).weight.any()
