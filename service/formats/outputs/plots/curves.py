"""The panel of one of a model's curves, such as Rt, with its band."""

import numpy as np
from matplotlib.axes import Axes

from service.formats.outputs.curves import FITTED, NamedCurve
from service.formats.outputs.plots.axes import count_axis, count_label, date_axis, quantity, titles
from service.formats.outputs.plots.picture import BANDS, INK, MEDIAN
from service.formats.outputs.plots.scenarios import changes, draw_scenario

_QUANTITIES = {
    "S": "Susceptible (S)",
    "I": "Infected (I)",
    "R": "Removed (R)",
    "Rt": "Reproduction number (Rt)",
    "Rt_instantaneous": "Rt from the current growth rate",
    "growth_rate": "Growth rate per day",
    "e_folding_time": "e-folding time, in days",
}
# The values that part growth from decline.
_BALANCE = {"Rt": 1.0, "Rt_instantaneous": 1.0, "growth_rate": 0.0}
_HEADROOM = 1.5


def panel(axes: Axes, curve: NamedCurve, width: float, log_scale: bool) -> None:
    forecast, band, counts = curve.forecast, curve.band, curve.forecast.history
    level = f"{100 * forecast.settings.level:g} %"
    shown = [band, *([curve.scenario] if curve.scenario else [])]
    central = np.concatenate([one.estimate for one in shown])
    edges = np.concatenate([end for one in shown for end in (one.lower, one.upper)])
    central, edges = (
        np.append(v[np.isfinite(v)], _BALANCE.get(curve.name, 0)) for v in (central, edges)
    )

    what = _QUANTITIES.get(curve.name, curve.name.replace("_", " ").capitalize())
    if curve.name == FITTED:
        what = quantity(counts.kind, counts.count, counts.period, counts.unit)
        axes.plot(
            counts.dates, counts.observed, "o", ms=3, mew=0, c=INK, zorder=4, label="Reported"
        )
        central = np.append(central, counts.observed)
    if curve.name in _BALANCE:
        axes.axhline(_BALANCE[curve.name], c=INK, lw=0.8, zorder=2)
    if central.min() < 0 or (curve.name in _BALANCE and not log_scale):
        reach = _HEADROOM * np.nanmax(np.abs(central)) or 1.0
        bottom, top = max(min(edges.min(), 0), -reach), min(edges.max(), reach)
        margin = 0.04 * (top - bottom) or 1.0
        axes.set_ylim(bottom - margin, top := top + margin)
    else:
        top = count_axis(axes, central, edges, log_scale)

    axes.plot(band.dates, band.estimate, c=MEDIAN, lw=2, zorder=3, label="Estimate")
    upper = np.minimum(band.upper, 2 * top)
    axes.fill_between(band.dates, band.lower, upper, fc=BANDS[0.8], lw=0, label=f"{level} interval")
    notes = [f"Model {forecast.model}, reports to {counts.dates[-1]}."]
    if (other := curve.scenario) and forecast.scenario:
        draw_scenario(
            axes, other.dates, other.estimate, other.lower, np.minimum(other.upper, 2 * top)
        )
        notes.append(changes(forecast.scenario))
    # The axis must reach the last report even where the curve has no estimate.
    axes.update_datalim([(day, 0) for day in band.dates[[0, -1]].astype(np.int64)], updatey=False)
    axes.autoscale_view(scaley=False)
    date_axis(axes, counts.dates[-1], width)
    notes.append("The interval assumes that the model is right.")
    if np.isnan(band.estimate).any():
        notes.append("The data hold no estimate where the line is missing.")
    if edges.max() > top:
        notes.append(f"The interval runs off the chart, to {count_label(edges.max())}.")
    titles(axes, forecast.title, what, " ".join(notes), width)
