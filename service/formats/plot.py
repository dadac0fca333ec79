"""Forecasts as pictures for a report: reported counts, the fitted curve and a fan."""

import io
import math
import textwrap
import threading
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

import numpy as np
from matplotlib import font_manager, style, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from service.arrays import DAY, Floats
from service.forecasting.forecast import Forecast
from service.formats.plot_history import History, history_of

# Blue and vermilion of the Okabe–Ito palette; the bands differ in lightness alone.
_INK, _MUTED, _GRID, _MEDIAN, _FITTED = "#1c2733", "#5b6876", "#e6eaee", "#004f7c", "#d55e00"
_BANDS = {0.95: "#d9e9f4", 0.8: "#b0d1e8", 0.5: "#78b0d6"}
_STYLE = {
    "font.size": 10,
    "text.color": _INK,
    "text.parse_math": False,
    "axes.axisbelow": True,
    "axes.edgecolor": _MUTED,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.labelcolor": _MUTED,
    "axes.spines.left": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.xmargin": 0.02,
    "figure.constrained_layout.h_pad": 0.1,
    "figure.constrained_layout.w_pad": 0.12,
    "grid.color": _GRID,
    "xtick.color": _MUTED,
    "ytick.color": _MUTED,
    "ytick.major.size": 0,
    "svg.fonttype": "none",
    "svg.hashsalt": "epicurve",
}
# matplotlib ships the first. The others, where installed, fill in the scripts that it lacks.
_FONTS = ("DejaVu Sans", "Noto Sans CJK JP", "Noto Sans Devanagari", "Noto Sans Thai", "Nirmala UI")
_LEAST_HISTORY = {"day": 120, "week": 60, "month": 48}
_HISTORY_PER_HORIZON = 6
_HEADROOM = {"linear": 4.0, "log": 100.0}
"""How far the axis may reach above the reports and the median, to hold the outer band."""

# matplotlib's settings and fonts belong to the process, so one picture is drawn at a time.
_LOCK = threading.Lock()


def draw(
    forecasts: Sequence[Forecast], image_format: Literal["svg", "png"], *, log_scale: bool = False
) -> bytes:
    """A panel for each of one or more forecasts. The same forecasts give the same bytes."""
    picture = io.BytesIO()
    with _settings():
        figure = _figure(forecasts, log_scale)
        undated = {"Date": None} if image_format == "svg" else None
        dpi = 160 if len(forecasts) <= 9 else 100
        figure.savefig(picture, format=image_format, dpi=dpi, metadata=undated)
    return picture.getvalue()


@contextmanager
def _settings() -> Iterator[None]:
    installed = font_manager.get_font_names()
    fonts = {"font.family": [*(name for name in _FONTS if name in installed), "sans-serif"]}
    with _LOCK, style.context(["default", _STYLE, fonts]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


def _figure(forecasts: Sequence[Forecast], log_scale: bool) -> Figure:
    alone = len(forecasts) == 1
    columns = min(math.ceil(math.sqrt(len(forecasts))), 4)
    rows = math.ceil(len(forecasts) / columns)
    size = (9.0, 5.0) if alone else (4.8 * columns, 3.4 * rows + 0.4)
    figure = Figure(figsize=size, layout="constrained")
    legend: dict[str, Artist] = {}
    for at, forecast in enumerate(forecasts, start=1):
        axes = figure.add_subplot(rows, columns, at)
        _panel(axes, forecast, log_scale, width=size[0] / columns)
        handles, labels = axes.get_legend_handles_labels()
        legend.update(zip(labels, handles, strict=True))
    figure.legend(legend.values(), list(legend), loc="outside lower center", ncols=6, frameon=False)
    return figure


def _panel(axes: Axes, forecast: Forecast, log_scale: bool, width: float) -> None:
    whole = history_of(forecast)
    # Years of history would squeeze the forecast into a sliver.
    past = whole.latest(
        max(_LEAST_HISTORY[forecast.period], _HISTORY_PER_HORIZON * len(forecast.dates))
    )
    _draw_past(axes, past)
    median, band = _draw_fan(axes, forecast)
    top = _count_axis(axes, np.concatenate([past.reported, median]), band, log_scale)
    _date_axis(axes, forecast.history.dates[-1], width)
    notes = [f"Model {forecast.model}, reports to {forecast.history.dates[-1]}."]
    if log_scale:
        notes.append("Log scale.")
    if len(past.dates) < len(whole.dates):
        notes.append(f"The last {len(past.dates)} {forecast.period}s are shown.")
    if band.max() > top:
        notes.append(f"The 95 % band runs off the chart, to {_count(band.max())}.")
    if codes := dict.fromkeys(warning["code"] for warning in forecast.warnings):
        notes.append(f"Warnings: {', '.join(codes).replace('_', ' ')}.")
    _titles(axes, forecast, " ".join(notes), width)


def _draw_past(axes: Axes, past: History) -> None:
    size = 4 if len(past.dates) <= 70 else 2.5
    axes.plot(past.dates, past.reported, "o", ms=size, mew=0, c=_INK, zorder=4, label="Reported")
    if np.isfinite(past.fitted).any():
        axes.plot(past.dates, past.fitted, c=_FITTED, lw=1.5, zorder=3, label="Fitted curve")


def _draw_fan(axes: Axes, forecast: Forecast) -> tuple[Floats, Floats]:
    """Returns the median and the edges of the widest band."""
    tails = [(1 - level) / 2 for level in _BANDS]
    dates, rows = forecast.dates, forecast.quantiles([0.5, *tails, *(1 - t for t in tails)])
    if forecast.kind == "cumulative":
        dates = np.concatenate([forecast.history.dates[-1:], dates])
        rows = np.vstack([np.full(rows.shape[1], forecast.history.last_total), rows])
    elif len(dates) == 1:  # A band needs some width to be seen.
        reach = (dates[0] - forecast.history.dates[-1]).astype("timedelta64[h]") // 2
        dates, rows = dates[0] + reach * np.array([-1, 1]), np.repeat(rows, 2, axis=0)
    median, lowers, uppers = rows[:, 0], *np.split(rows[:, 1:].T, 2)
    axes.plot(dates, median, c=_MEDIAN, lw=2, zorder=3, label="Forecast median")
    for at, (level, colour) in reversed(list(enumerate(_BANDS.items()))):
        label = f"{100 * level:.0f} % band"
        axes.fill_between(
            dates, lowers[at], uppers[at], fc=colour, lw=0, zorder=2 - level, label=label
        )
    return median, np.concatenate([lowers[0], uppers[0]])


def _count_axis(axes: Axes, central: Floats, band: Floats, log_scale: bool) -> float:
    """Scale the axis to the reports and the median, whatever the band does. Returns its top."""
    low, high = float(np.nanmin(central)), float(np.nanmax(central))
    reach = max(_HEADROOM["log" if log_scale else "linear"] * high, 20)
    top = max(high, min(float(band.max()), reach)) or 1.0
    if log_scale:
        # Linear below 1, which gives zeros a place.
        axes.set_yscale("symlog", linthresh=1, linscale=0.4)
        least = min(low, max(float(band.min()), low / 10))
        bottom = least / 1.5 if least >= 2 else -0.15
        axes.set_ylim(bottom, 1.5 * top)
        steps = (1.0, 2.0, 5.0) if top < 500 * max(bottom, 1) else (1.0,)
        ticks = [0.0, *(step * 10.0**power for power in range(16) for step in steps)]
        axes.yaxis.set_major_locator(ticker.FixedLocator(ticks))
        axes.yaxis.set_minor_locator(ticker.NullLocator())
    else:
        axes.set_ylim(min(low, 0) - 0.02 * top, 1.05 * top)
        axes.yaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10], integer=top >= 1))
    axes.yaxis.set_major_formatter(lambda value, _: _count(value))
    return axes.get_ylim()[1]


def _date_axis(axes: Axes, origin: np.datetime64, width: float) -> None:
    """Evenly spaced ticks: days counted from the last report, or else first days of months."""
    first, last = np.array([math.ceil(axes.get_xlim()[0]), axes.get_xlim()[1]]).astype("M8[D]")
    days = np.arange(first, last + DAY)
    room = round(width)
    if len(days) <= 28 * room:
        step = next(step for step in (1, 2, 7, 14, 28) if len(days) <= step * room)
        ticks, pattern = days[(days - origin).astype(np.int64) % step == 0], "{0.day} {0:%b}"
    else:
        months = np.unique(days.astype("M8[M]"))[1:]
        step = next((s for s in (1, 2, 3, 6, 12, 24) if len(months) <= s * room), 60)
        ticks, pattern = months[months.astype(np.int64) % step == 0].astype("M8[D]"), "{0:%b}"
    dates = ticks.tolist()
    years = [date.year for date in dates]
    labels = [
        pattern.format(date) + ("" if date.year in years[:at] else f"\n{date.year}")
        for at, date in enumerate(dates)
    ]
    axes.axvline(float(origin.astype(np.int64)), c=_MUTED, lw=0.8, ls=(0, (2, 3)), zorder=2)
    axes.set_xticks(ticks.astype(np.int64), labels)


def _titles(axes: Axes, forecast: Forecast, notes: str, width: float) -> None:
    if forecast.kind == "cumulative":
        quantity = f"Cumulative {forecast.target}"
    else:
        quantity = f"New {forecast.target} per {forecast.period}"
    lines = textwrap.wrap(notes, round(15 * (width - 1.2)))
    title = _printable(forecast.name, round(6.5 * width)) or quantity
    axes.set_title(title, loc="left", fontsize=12, fontweight="bold", pad=9 + 11 * len(lines))
    axes.annotate(
        "\n".join(lines),
        (0, 1),
        (0, 5),
        xycoords="axes fraction",
        textcoords="offset points",
        va="bottom",
        fontsize=8,
        color=_MUTED,
    )
    axes.set_ylabel(quantity)


def _printable(name: str, longest: int) -> str:
    """One line without control, surrogate or unassigned characters, which XML cannot hold."""
    kept = (" " if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in name[:500])
    line = " ".join("".join(kept).split())
    return line if len(line) <= longest else line[: longest - 1] + "…"


def _count(value: float) -> str:
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{value / size:.3g} {word}"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
