"""A forecast's panel: reported counts, the fitted curve and a fan."""

import numpy as np
from matplotlib.axes import Axes

from service.arrays import Floats
from service.forecasting.forecast import Forecast
from service.formats.outputs.plots.axes import (
    count_axis,
    count_label,
    date_axis,
    draw_alerts,
    draw_completed,
    quantity,
    titles,
)
from service.formats.outputs.plots.history import History, completed, history_of
from service.formats.outputs.plots.picture import BANDS, FITTED, INK, LEVEL, MEDIAN
from service.formats.outputs.plots.scenarios import changes, overlay
from service.surveillance.intensity import LEVELS

_LEAST_HISTORY = {"day": 120, "week": 60, "month": 48}
_HISTORY_PER_HORIZON = 6


def panel(axes: Axes, forecast: Forecast, width: float, log_scale: bool) -> None:
    whole = history_of(forecast)
    # Years of history would squeeze the forecast into a sliver.
    past = whole.latest(
        max(_LEAST_HISTORY[forecast.period], _HISTORY_PER_HORIZON * len(forecast.dates))
    )
    _draw_past(axes, forecast, past)
    median, band = _draw_fan(axes, forecast)
    if forecast.scenario:
        other = overlay(axes, forecast.scenario, past.dates[0])
        median, band = np.append(median, other[0]), np.append(band, other[1:])
    top = count_axis(axes, np.concatenate([past.reported, median]), band, log_scale)
    date_axis(axes, forecast.history.dates[-1], width)
    notes = [f"Model {forecast.model}, reports to {forecast.history.dates[-1]}."]
    now = forecast.now
    if now["alert"]:
        notes.append(f"Alert: {now['observed']:,.6g} reported, {now['expected']:,.6g} expected.")
        if len(past.dates) and str(past.dates[-1]) == now["date"]:
            draw_alerts(axes, [now["date"]], [past.reported[-1]])
    if "intensity" in now:
        notes.append(f"Intensity: {now['intensity'].replace('_', ' ')}.")
    _draw_levels(axes, forecast, top)
    if forecast.scenario:
        notes.append(changes(forecast.scenario))
    if log_scale:
        notes.append("Log scale.")
    if len(past.dates) < len(whole.dates):
        notes.append(f"The last {len(past.dates)} {forecast.period}s are shown.")
    if band.max() > top:
        notes.append(f"The 95 % band runs off the chart, to {count_label(band.max())}.")
    if codes := dict.fromkeys(w["code"] for w in forecast.warnings if w.get("severity") != "info"):
        notes.append(f"Warnings: {', '.join(codes).replace('_', ' ')}.")
    what = quantity(forecast.kind, forecast.target, forecast.period, forecast.unit)
    titles(axes, forecast.title, what, " ".join(notes), width)


def _draw_levels(axes: Axes, forecast: Forecast, top: float) -> None:
    if (limits := forecast.intensity_thresholds) is None or forecast.kind == "cumulative":
        return
    # Of levels that nearly coincide, the highest is drawn.
    for name, limit, above in zip(LEVELS[1:], limits, [*limits[1:], np.inf], strict=True):
        if axes.get_ylim()[0] < limit < min(0.95 * top, above - 0.05 * top):
            axes.axhline(limit, c=LEVEL, lw=0.7, ls=":", zorder=1)
            at = axes.get_yaxis_transform()
            axes.text(
                0.005, limit, name.replace("_", " "), transform=at, c=LEVEL, size=7, va="bottom"
            )


def _draw_past(axes: Axes, forecast: Forecast, past: History) -> None:
    if (late := completed(forecast, past)) is not None:
        past, dates, band = late
        draw_completed(axes, dates, band)
    size = 4 if len(past.dates) <= 70 else 2.5
    axes.plot(past.dates, past.reported, "o", ms=size, mew=0, c=INK, zorder=4, label="Reported")
    if np.isfinite(past.fitted).any():
        axes.plot(past.dates, past.fitted, c=FITTED, lw=1.5, zorder=3, label="Fitted curve")


def _draw_fan(axes: Axes, forecast: Forecast) -> tuple[Floats, Floats]:
    """Returns the median and the edges of the widest band."""
    tails = [(1 - level) / 2 for level in BANDS]
    dates, rows = forecast.dates, forecast.quantiles([0.5, *tails, *(1 - t for t in tails)])
    if forecast.kind == "cumulative":
        dates = np.concatenate([forecast.history.dates[-1:], dates])
        rows = np.vstack([np.full(rows.shape[1], forecast.history.last_total), rows])
    elif len(dates) == 1:  # A band needs some width to be seen.
        reach = (dates[0] - forecast.history.dates[-1]).astype("timedelta64[h]") // 2
        dates, rows = dates[0] + reach * np.array([-1, 1]), np.repeat(rows, 2, axis=0)
    median, lowers, uppers = rows[:, 0], *np.split(rows[:, 1:].T, 2)
    axes.plot(dates, median, c=MEDIAN, lw=2, zorder=3, label="Forecast median")
    for at, (level, colour) in reversed(list(enumerate(BANDS.items()))):
        label = f"{100 * level:.0f} % band"
        axes.fill_between(
            dates, lowers[at], uppers[at], fc=colour, lw=0, zorder=2 - level, label=label
        )
    return median, np.concatenate([lowers[0], uppers[0]])
