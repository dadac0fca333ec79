"""A curve model's report on its fit, from the stored estimate and draws."""

import numpy as np

from service.arrays import Dates, Floats
from service.inference.intervals import Quantity, bounds, delta_interval, matrices, summarise
from service.inference.parameters import Space, Values, columns, rows, stack
from service.inference.results import (
    Band,
    Description,
    Estimate,
    Goodness,
    number_or_none,
    r_squared,
)
from service.inference.verdict import judge, open_ended
from service.limits import MAX_COUNT
from service.models.base import OptionsT, State
from service.models.curves.curve import Curve, Problem
from service.notices import Notice, notice

PAPER_STEP = 1e-3
"""How many standard errors a state's `paper_steps` lie from its estimate."""

_IF_RIGHT = "Assumes that the model is right."
_SET_ASIDE = (
    "For the fit, dumps and corrected periods got the new counts that their neighbours suggest. "
    "The difference is back in `fitted` totals and in `final_size`."
)


def describe(
    model: Curve[OptionsT], problem: Problem[OptionsT], state: State, level: float, steps: int
) -> Description:
    space = Space(model.parameters(problem), problem.options.fixed)
    estimate, draws = columns(state["estimate"]), columns(state["draws"])
    values = stack(estimate, draws)
    reports, origin = problem.reports, problem.reports.dates[0]

    parameters = _parameters(model, space, values, level, origin)
    found = model.derived(values, problem)
    derived = derived_estimates(_within_population(found, problem), level, origin)
    if "paper_steps" in state:
        near = stack(estimate, columns(state["paper_steps"]))
        quantities = {p.name: Quantity(near[p.name]) for p in space.free}
        for name, quantity in (quantities | model.derived(near, problem)).items():
            interval = delta_interval(quantity, level, origin, PAPER_STEP)
            (parameters | derived)[name]["paper_interval"] = interval

    scatter = reports.scatter(model.total(estimate, problem.days, problem)[0])
    verdict = judge(space, values, found, state["converged"], scatter, problem.duration)
    goodness = Goodness(
        r_squared=None,
        converged=verdict.converged,
        verdict=str(verdict),
        at_bound=verdict.at_bound,
        not_identified=verdict.not_identified,
    )
    _measure(goodness, model, problem, estimate, len(space.free))

    dates = np.concatenate([reports.dates, problem.data.target.future_dates(steps)])
    varied = {p.name: draws[p.name] for p in space.free if p.name in parameters}
    covariance, correlation = matrices(varied) if varied else (None, None)
    return Description(
        parameters=parameters,
        derived=derived,
        goodness=goodness,
        fitted=_fitted(problem, model.reported(values, problem.days, problem), level),
        curves=curve_bands(model, values, problem, dates, level),
        covariance=covariance,
        correlation=correlation,
        method=[
            f"Fitted by {model.estimator}. Day 0 is {origin}.",
            f"Intervals come from {rows(draws)} refits under negative-binomial noise in the new "
            "counts. Parameters, derived values and their intervals assume that the model is "
            "right. Only the forecast's band allows for it being wrong.",
            "The forecast follows the curve's shape from the level of the latest reports.",
            *([_SET_ASIDE] if reports.backlog.any() else []),
        ],
        notices=[
            *verdict.notices(),
            *_above_population(
                {p.name: Quantity(estimate[p.name], p.unit) for p in space.free} | found, problem
            ),
            *_resolution(level, rows(draws)),
        ],
    )


def derived_values(
    model: Curve[OptionsT], p: Values, problem: Problem[OptionsT]
) -> dict[str, Quantity]:
    return _within_population(model.derived(p, problem), problem)


def derived_estimates(
    derived: dict[str, Quantity], level: float, origin: np.datetime64
) -> dict[str, Estimate]:
    estimates = {name: summarise(quantity, level, origin) for name, quantity in derived.items()}
    for estimate in estimates.values():
        estimate["note"] = _IF_RIGHT
    return estimates


def curve_bands(
    model: Curve[OptionsT], p: Values, problem: Problem[OptionsT], dates: Dates, level: float
) -> dict[str, Band]:
    curves = model.curves(p, np.asarray(dates - dates[0]).astype(np.float64), problem)
    return {name: Band(dates, *bounds(curve, level)) for name, curve in curves.items()}


def _within_population(
    derived: dict[str, Quantity], problem: Problem[OptionsT]
) -> dict[str, Quantity]:
    return derived | {
        name: Quantity(np.fmin(quantity.values, problem.most), quantity.unit)
        for name, quantity in derived.items()
        if quantity.unit.startswith("people")
    }


def _above_population(found: dict[str, Quantity], problem: Problem[OptionsT]) -> list[Notice]:
    names = [
        f"`{n}`" for n, q in found.items() if q.unit == "people" and q.values[0, 0] > problem.most
    ]
    if not names:
        return []
    message = (
        f"The model puts {', '.join(names)} above the `population` of {problem.most:,.0f}, so it "
        "cannot hold to the end. Derived values stop at the population."
    )
    return [notice("above_population", message)]


def _parameters(
    model: Curve[OptionsT], space: Space, values: Values, level: float, origin: np.datetime64
) -> dict[str, Estimate]:
    found = {}
    for parameter in space.parameters:
        name, held = parameter.name, parameter not in [*space.free, *space.assumed]
        column = values[name] if held else open_ended(parameter, values)
        # The estimate stays the number that the curve was drawn with, even at a limit.
        column = np.concatenate([values[name][:1], column[1:]])
        found[name] = summarise(Quantity(column, parameter.unit), level, origin)
        if held:
            found[name]["fixed"] = True
    return {name: found[name] for name in model.parameter_names}


def _measure(
    goodness: Goodness, model: Curve[OptionsT], problem: Problem[OptionsT], p: Values, free: int
) -> None:
    reports = problem.reports
    compared = model.compare(p, problem.totals, problem)
    if (explained := r_squared(compared.observed[0], compared.fitted[0])) is not None:
        goodness["r_squared"] = number_or_none(explained)
    misfit = (reports.total - model.reported(p, problem.days, problem)[0])[reports.known]
    goodness["root_sum_squares"] = number_or_none(float(np.linalg.norm(misfit)))
    goodness["degrees_of_freedom"] = compared.residuals().shape[1] - free
    if model.inference(problem) == "likelihood":
        goodness["degrees_of_freedom"] = len(reports.new) - free

    scatter = reports.scatter(model.total(p, problem.days, problem)[0])
    dispersion = scatter.likeliest_dispersion()
    height = scatter.log_likelihood(np.array([dispersion]))[0]
    fitted, spare = free + 1, len(reports.new) - free - 2
    penalty = 2 * fitted + 2 * fitted * (fitted + 1) / spare if spare > 0 else np.inf
    goodness["dispersion"] = number_or_none(dispersion)
    goodness["log_likelihood"] = number_or_none(height)
    goodness["aicc"] = number_or_none(penalty - 2 * height)
    model.statistics(goodness, compared)


def _fitted(problem: Problem[OptionsT], curves: Floats, level: float) -> Band:
    """On every reported date, in the input's kind."""
    counts = problem.data.target
    if counts.kind == "cumulative":
        curves = curves + problem.reports.backlog
    else:
        curves = np.diff(curves, prepend=0, axis=1)
    band = np.clip(bounds(curves, level), 0, 1e3 * MAX_COUNT)
    band = np.pad(band, ((0, 0), (len(counts.dates) - band.shape[1], 0)))
    sent = ~np.isnan(counts.observed)
    return Band(counts.dates[sent], *band[:, sent])


def _resolution(level: float, draws: int) -> list[Notice]:
    if level <= (finest := 1 - 2 / (draws + 1)) + 1e-9:
        return []
    message = (
        f"{draws} refits resolve a `level` up to {finest:.3f}. The intervals of parameters and "
        "curves are those for that level."
    )
    return [notice("level_unresolved", message)]
