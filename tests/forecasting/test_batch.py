import numpy as np
import pytest

import service
from service.errors import InputError
from service.models.baseline import Baseline
from service.series import Observations
from service.series.failures import Failure
from tests.forecasting.helpers import forecast_of, series_of

GOOD = series_of([5, 9, 7, 8], name="good")
ODD = series_of([5, 9, 7, 8, 13], name="odd")


def replies(batch):
    return [result.to_dict() for result in service.forecast_many(batch, "baseline")]


def test_bad_series_keep_their_place_and_change_no_other():
    unread = Failure("unread", InputError("invalid_date", "No date."))
    first, second, third = replies([series_of([1], name="short"), GOOD, unread])
    assert (first["name"], first["error"]["code"]) == ("short", "too_few_points")
    assert second == forecast_of(GOOD).to_dict()
    assert third == {"name": "unread", "error": {"code": "invalid_date", "message": "No date."}}


@pytest.mark.parametrize("verb", ["estimate", "simulate"])
def test_a_numerical_failure_is_logged_and_sinks_only_its_own_series(monkeypatch, caplog, verb):
    working = getattr(Baseline, verb)

    def fragile(*arguments):
        if any(one.series.name == ODD.name for one in arguments if isinstance(one, Observations)):
            raise np.linalg.LinAlgError("Singular matrix")
        return working(*arguments)

    monkeypatch.setattr(Baseline, verb, fragile)
    with pytest.warns(RuntimeWarning, match="baseline failed with LinAlgError"):
        odd, good = replies([ODD, GOOD])
    assert odd["error"]["code"] == "numerical_failure"
    assert len(good["points"]) == 14
    assert "Singular matrix" in caplog.text


def test_a_failure_to_learn_from_the_batch_leaves_each_series_to_itself(monkeypatch):
    def fragile(model, tables, *_):
        return [{"mean": 1 / (len(row.dates) - 5)} for table in tables for row in table.rows]

    monkeypatch.setattr(Baseline, "share", fragile)
    with pytest.warns(RuntimeWarning, match="ZeroDivisionError"):
        odd, good = replies([ODD, GOOD])
    assert odd["error"]["code"] == "numerical_failure"
    assert good == forecast_of(GOOD).to_dict()
