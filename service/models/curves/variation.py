"""A scenario of a curve: every refit is changed alike, and set beside its unchanged self."""

from dataclasses import replace

import numpy as np

from service.arrays import DAY, Floats
from service.errors import InputError
from service.inference.intervals import DATE, Quantity, bounds, summarise
from service.inference.parameters import Values, columns, rows, stack
from service.inference.projection import Projection
from service.inference.reports import rise
from service.inference.results import Band
from service.limits import MAX_COUNT
from service.models.base import PATHS, OptionsT, State
from service.models.curves.curve import Curve, Problem
from service.models.curves.description import curve_bands, derived_estimates, derived_values
from service.models.levers import Changes, Variation


def vary(
    model: Curve[OptionsT],
    problem: Problem[OptionsT],
    state: State,
    changes: Changes,
    ahead: Projection,
    level: float,
) -> Variation:
    values = stack(columns(state["estimate"]), columns(state["draws"]))
    changed, day = model.change(values, changes, problem)
    reports, origin = problem.reports, problem.reports.dates[0]
    steps = ahead.steps

    so_far = [model.total(p, problem.days, problem) for p in (changed, values)]
    shares = _ratio(*so_far)
    if not shares[0, -1] < MAX_COUNT / problem.size:
        raise InputError(
            "scenario_explodes",
            f"With this `scenario`, {model.name} passes {MAX_COUNT:g} before the last report. Try "
            "a smaller change.",
        )
    otherwise = replace(problem, share=shares[:, -1:])
    fitted, derived = (
        derived_values(model, values, problem),
        derived_values(model, changed, otherwise),
    )
    before, after = (model.total(p, ahead.days, problem) for p in (values, changed))
    dates = np.concatenate([reports.dates, problem.data.target.future_dates(steps)])
    paths = 1 + np.arange(PATHS) % (rows(values) - 1)
    return Variation(
        acts_after=origin + int(np.floor(day)) * DAY,
        derived=derived_estimates(derived, level, origin),
        differences={
            name: summarise(_difference(quantity, fitted[name]), level, origin)
            for name, quantity in derived.items()
        },
        curve=Band(dates, *bounds(_curve(model, changed, problem, shares, steps), level)),
        curves=curve_bands(model, changed, problem, dates, level),
        fitted=ahead.unbounded(before, before)[paths],
        changed=ahead.unbounded(after, before)[paths],
        dispersion=state["dispersions"][0],
        shifts=_shifts(problem.data.target.new, *so_far)[paths],
    )


def _ratio(changed: Floats, fitted: Floats) -> Floats:
    return np.where(changed == fitted, 1, np.fmin(changed / fitted, MAX_COUNT))


def _shifts(reported: Floats, changed: Floats, fitted: Floats) -> Floats:
    """A lower curve takes its share out of each report, and a higher one adds what it has more."""
    changed, fitted = (np.fmin(rise(c[:, :-1], c[:, 1:]), MAX_COUNT) for c in (changed, fitted))
    fewer = reported[-fitted.shape[1] :] * (changed / fitted - 1)
    shifts = np.where(changed < fitted, fewer, changed - fitted)
    return shifts[:, np.logical_or.accumulate(shifts.any(axis=0))]


def _difference(changed: Quantity, fitted: Quantity) -> Quantity:
    difference = changed.values - fitted.values
    if changed.unit == DATE:
        return Quantity(np.round(difference, 1), "days")
    return Quantity(difference, changed.unit)


def _curve(
    model: Curve[OptionsT], changed: Values, problem: Problem[OptionsT], shares: Floats, steps: int
) -> Floats:
    """In the input's kind. Dumps are counts that came late, so they change as the curve does."""
    counts, known = problem.data.target, len(problem.days)
    days = np.append(problem.days, problem.duration + counts.step_days * np.arange(1, steps + 1))
    totals = model.reported(changed, days, problem)
    totals = np.minimum(np.where(totals < MAX_COUNT, totals, np.inf), problem.most)
    if counts.kind == "incident":
        return np.maximum(np.diff(totals, prepend=0, axis=1), 0)
    backlog = np.pad(problem.reports.backlog * shares, ((0, 0), (0, len(days) - known)), "edge")
    return np.clip(totals + backlog, 0, problem.most)
