"""Panels of what was reported: by itself, or under a model's past forecasts."""

import numpy as np
from matplotlib.axes import Axes

from service.forecasting.backtest import BacktestReply, ModelScore
from service.formats.outputs.plots.axes import (
    count_axis,
    date_axis,
    draw_alerts,
    draw_completed,
    quantity,
    titles,
)
from service.formats.outputs.plots.picture import ALERT, BANDS, INK, MEDIAN
from service.inference.quantiles import band_levels, path_quantiles
from service.nowcasting.result import Completed
from service.series import Series, calendar
from service.surveillance.batch import Judged


def series_panel(axes: Axes, series: Series, width: float, log_scale: bool) -> None:
    for count, values in series.counts.items():
        axes.plot(series.dates, values, ".-", ms=3, lw=1, label=count.capitalize())
    values = np.nan_to_num(np.concatenate(list(series.counts.values())))
    count_axis(axes, values, values, log_scale)
    date_axis(axes, series.dates[-1], width)
    what = quantity(
        series.kind, ", ".join(series.counts), calendar.infer_period(series.dates), series.unit
    )
    titles(axes, series.title, what, f"As read, to {series.dates[-1]}.", width)


def alert_panel(axes: Axes, one: Judged, width: float, log_scale: bool) -> None:
    counts, shown = one.counts, max(2 * len(one.points), 52)
    dates, new = counts.dates[-shown:], np.where(counts.span > 0, counts.new, np.nan)[-shown:]
    judged = np.array([point["date"] for point in one.points], "M8[D]")
    expected, limit = np.array([(p["expected"], p["limit"]) for p in one.points]).reshape(-1, 2).T
    lone = "_" if len(judged) == 1 else ""
    axes.plot(dates, new, "o", ms=3, mew=0, c=INK, zorder=4, label="Reported")
    axes.plot(judged, expected, f"{lone}-", c=MEDIAN, lw=1.2, ms=10, label="Expected")
    axes.plot(judged, limit, f"{lone}--", c=ALERT, lw=1, ms=10, label="Limit")
    alerts = [point for point in one.points if point["alert"]]
    draw_alerts(
        axes, [p["date"] for p in alerts], [p.get("completed", p["observed"]) for p in alerts]
    )
    count_axis(axes, np.append(np.nan_to_num(new), expected), np.append(limit, 0), log_scale)
    date_axis(axes, dates[-1], width)
    what = quantity("incident", counts.count, counts.period, counts.unit)
    notes = f"{len(alerts)} of the {len(judged)} {counts.period}s that were judged alerted."
    titles(axes, one.series.title, what, notes, width)


def nowcast_panel(axes: Axes, one: Completed, width: float, log_scale: bool) -> None:
    dates, known = (values[-max(3 * len(one.dates), 26) :] for values in one.history)
    band = path_quantiles(one.paths, band_levels(one.settings.level))
    axes.plot(dates, known, "o", ms=3, mew=0, c=INK, zorder=4, label="Reported")
    draw_completed(axes, one.dates, band)
    count_axis(axes, np.append(known, band[:, 0]), band, log_scale)
    date_axis(axes, dates[-1], width)
    window = one.settings.window
    span = one.period if window == 1 else f"{window} {one.period}s"
    notes = f"Whiskers hold the final count with {100 * one.settings.level:g} % probability."
    titles(
        axes,
        one.series.title,
        quantity("incident", one.target, span, one.series.unit),
        notes,
        width,
    )


def backtest_panel(
    axes: Axes, score: ModelScore, width: float, reply: BacktestReply, log_scale: bool
) -> None:
    """Of the first place, where there are several."""
    runs = [run for run in reply["origins"] if run["name"] == reply["origins"][0]["name"]]
    observed = {p["date"]: p["observed"] for run in runs for p in run["points"]}
    dates, counts = np.array(list(observed), "M8[D]"), np.array([*observed.values()])
    axes.plot(dates, counts, "o", ms=4, mew=0, c=INK, zorder=4, label="Reported")
    tops = [0.0]
    for run in runs:
        if run["model"] == score["model"] and (points := run["points"]):
            days = np.array([point["date"] for point in points], "M8[D]")
            median, low, high = zip(
                *((p["median"], p["lower"], p["upper"]) for p in points), strict=True
            )
            axes.fill_between(days, low, high, fc=BANDS[0.8], alpha=0.4, lw=0, label="Band")
            axes.plot(days, median, ".-", ms=3, c=MEDIAN, lw=1.2, label="Forecast median")
            tops += high
    count_axis(axes, np.append(counts, 0), np.array(tops), log_scale)
    date_axis(axes, np.datetime64(reply["origins"][-1]["origin"]), width)
    relative = score["relative_wis"]
    notes = "No score." if relative is None else f"Its WIS is {relative:.2f} of the baseline's."
    what = quantity("incident", reply["target"], reply["period"])
    titles(axes, f"{score['model']} {runs[0]['name']}", what, notes, width)
