"""What would follow if a lever were moved, with all else as it was fitted.

Each of the scenario's paths is one of the forecast's, with the counts that the change averts taken
out or those that it causes put in. The two share their luck, so their difference is the lever's.
"""

from dataclasses import replace
from functools import reduce

import numpy as np

from service.arrays import Floats
from service.forecasting import timeline
from service.forecasting.forecast import Forecast, Scenario
from service.forecasting.paths import ERROR, MODEL, SCENARIO, Simulation
from service.forecasting.scenarios.levers import changes_of
from service.inference.intervals import Quantity, summarise
from service.inference.negative_binomial import draw_counts
from service.inference.results import Estimate
from service.models.levers import Variation
from service.notices import notice

_ASSUMPTION = (
    "The scenario assumes that the model is right about what the change does, and that nothing "
    "else changes with it. No report can confirm that."
)


def run(simulation: Simulation, forecast: Forecast) -> Scenario:
    """`forecast` came from `simulation`, and its settings name the changes."""
    task, settings, ceiling = simulation.task, forecast.settings, simulation.ceiling
    changes, shown = changes_of(task.model, settings.scenario or {}), forecast.timeline.steps
    varied = task.model.vary(
        simulation.state,
        simulation.data,
        task.options,
        changes,
        settings.level,
        simulation.steps,
        simulation.rng(MODEL),
    )
    past = ceiling.hold_past(np.diff(np.rint(np.cumsum(varied.shifts, axis=1)), prepend=0))
    shifts = ceiling.hold_past(_right_sum(past, forecast.shifts))
    free = _changed_paths(simulation, forecast.future, varied)
    future = ceiling.hold(free, shifts)
    so_far = past.sum(axis=1, keepdims=True)
    in_all = so_far + (future - forecast.future)[:, :shown].sum(axis=1, keepdims=True)
    assumed = notice("scenario_assumed", _ASSUMPTION, severity="info")
    end, counts = forecast.dates[-1], forecast.history
    # As with late reports, the history takes the middle of the shifts, and the paths the rest.
    usual = np.rint(np.median(past, axis=0, keepdims=True))
    new = np.maximum(_right_sum(counts.new[None], usual)[0], 0)
    history = replace(counts, new=new, last_total=counts.last_total + float(usual.sum()))
    return Scenario(
        changed={name: to if isinstance(to, float) else str(to) for name, to in changes.items()},
        acts_after=varied.acts_after,
        derived=varied.derived,
        difference={
            "total_so_far": _summary(so_far, settings.level, varied),
            "total_at_horizon": _summary(in_all, settings.level, varied),
            **varied.differences,
        },
        curve=varied.curve.until(end),
        curves={name: band.until(end) for name, band in varied.curves.items()},
        forecast=replace(
            forecast,
            history=history,
            timeline=timeline.plan(history, settings, forecast.timeline.awaited),
            future=future,
            shifts=_right_sum(shifts, -usual) if shifts.size else None,
            nowcast=None,
            warnings=[assumed, *ceiling.doubts(free, future, shown)],
        ),
    )


def _right_sum(shifts: Floats, other: Floats | None) -> Floats:
    """Both end with the last period of the data."""
    parts = [shifts] if other is None else [shifts, other]
    width = max(part.shape[1] for part in parts)
    return reduce(np.add, [np.pad(p, ((0, 0), (width - p.shape[1], 0))) for p in parts])


def _changed_paths(simulation: Simulation, paths: Floats, varied: Variation) -> Floats:
    """If the change leaves the share r of the expected counts, a path is scaled by r.

    The smaller r is, the less the path says about the scenario. So that has the weight r, and the
    rest of what the scenario expects is drawn afresh, with the path's own model error.
    """
    fitted, changed = varied.fitted + 1e-9, varied.changed + 1e-9
    kept = np.minimum(changed / fitted, 1) ** 2
    afresh = changed - kept * fitted
    # Where the forecast itself runs away, what is added to it is cut down in the same proportion.
    afresh *= np.where(kept < 1, 1, simulation.bound.hold(fitted) / fitted)
    if error := simulation.model_error:
        afresh *= error.factors(paths.shape, simulation.data.target, simulation.rng(ERROR))
    for_kept, for_afresh = simulation.rng(SCENARIO).spawn(2)
    dispersion = np.full((len(paths), 1), varied.dispersion)
    new = np.floor(paths * kept + for_kept.random(paths.shape[::-1]).T)
    new += draw_counts(np.maximum(afresh, 0), dispersion, for_afresh)
    ordered: Floats = np.where(kept < 1, np.minimum(new, paths), new)
    return ordered


def _summary(differences: Floats, level: float, varied: Variation) -> Estimate:
    middle = np.sort(differences, axis=0)[[len(differences) // 2]]
    return summarise(Quantity(np.vstack([middle, differences]), "people"), level, varied.acts_after)
