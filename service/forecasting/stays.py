"""Beds in use, from the paths of admissions and a mean stay."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammaincc

from service.arrays import Floats
from service.errors import InputError
from service.forecasting import timeline
from service.forecasting.forecast import Forecast
from service.forecasting.paths import STAY
from service.inference.results import Band, Description
from service.notices import notice
from service.series import STOCK, Counts, Observations

_SHAPE = 1.6
"""Of the gamma distribution of stays."""
_STAY_ERROR = 0.2
"""The standard deviation of the logarithm of the real mean stay, around the stated one."""
_LONGEST = 6
"""No stay is longer than so many mean ones."""


def in_beds(admitted: Forecast) -> Forecast:
    """Without `stay_days`, or where the beds themselves were forecast, nothing changes."""
    counts, settings = admitted.history, admitted.settings
    if (stay := settings.stay_days) is None or counts.stock:
        return admitted
    if counts.count not in ("admissions", "cases") or counts.unit == "proportion":
        what = "a proportion" if counts.unit == "proportion" else f"`{counts.count}`"
        detail = f"`stay_days` turns admissions into beds in use, but this forecast is of {what}."
        raise InputError("invalid_request", detail)
    past = _occupied(counts, stay, counts.steady[None])[0]
    past = np.rint(past) if counts.unit == "count" else past
    series = admitted.data.series.replace(
        kind="incident", dates=counts.dates, counts={STOCK: past}, revisions=None
    )
    data = Observations(series, STOCK)
    message = (
        f"Beds in use, past ones too, were worked out from `{counts.count}` and a mean stay of "
        f"{stay:g} days. They are no better than that figure."
    )
    paths = partial(_paths, counts, admitted.shifts, stay, settings.seed)
    draw, describe, scenario = admitted.draw, admitted.describe, admitted.scenario
    return replace(
        admitted,
        data=data,
        history=data.target,
        timeline=timeline.plan(data.target, settings, admitted.timeline.awaited),
        future=paths(admitted.future),
        warnings=[*admitted.warnings, notice("beds_from_stay", message, severity="info")],
        describe=lambda: _described(describe(), data.target),
        draw=lambda steps: paths(draw(steps)),
        nowcast=None,
        shifts=None,
        scenario=scenario and replace(scenario, forecast=in_beds(scenario.forecast)),
    )


def _staying(counts: Counts, stay: float) -> Floats:
    """The share of a period's admissions who are in at its end, and at each later period's."""
    days = counts.step_days * np.arange(np.ceil(_LONGEST * stay / counts.step_days) + 1)
    scaled = days * _SHAPE / stay
    # The days that a patient has yet to spend in bed, on average, at each of these times.
    left = stay * gammaincc(_SHAPE + 1, scaled) - days * gammaincc(_SHAPE, scaled)
    shares: Floats = -np.diff(left) / counts.step_days * stay / (stay - left[-1])
    return shares


def _occupied(counts: Counts, stay: float, admitted: Floats) -> Floats:
    """Rows × periods. Before the series began, admissions are taken to have been as at first."""
    shares = _staying(counts, stay)
    before = np.full((len(admitted), len(shares) - 1), counts.steady[: counts.block].mean())
    periods = sliding_window_view(np.hstack([before, admitted]), len(shares), axis=1)
    beds: Floats = np.einsum("rpk,k->rp", periods, shares[::-1])
    return beds.clip(0)


def _paths(counts: Counts, shifts: Floats | None, stay: float, seed: int, future: Floats) -> Floats:
    recent = np.tile(counts.steady[-len(_staying(counts, stay)) :], (len(future), 1))
    if shifts is not None and (late := min(shifts.shape[1], recent.shape[1])):
        recent[:, -late:] += shifts[:, -late:]
    beds = _occupied(counts, stay, np.hstack([recent, future]))[:, recent.shape[1] :]
    longer, chance = np.random.default_rng([seed, STAY]).standard_normal((2, len(beds), 1))
    beds *= np.exp(_STAY_ERROR * longer)
    return np.rint(beds + np.sqrt(beds) * chance).clip(0) if counts.unit == "count" else beds


def _described(fit: Description, beds: Counts) -> Description:
    return replace(fit, fitted=Band(beds.dates, beds.new, beds.new, beds.new))
