"""What every panel has: an axis of counts, an axis of dates, and titles."""

import math
import textwrap
import unicodedata

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from service.arrays import DAY, Dates, Floats
from service.formats.outputs.plots.picture import ALERT, COMPLETED, MUTED
from service.series import STOCK, Kind, Unit

_HEADROOM = {"linear": 4.0, "log": 100.0}
"""How far the axis may reach above the reports and the median, to hold the outer band."""


def quantity(kind: Kind, count: str, period: str, unit: Unit = "count") -> str:
    if unit != "count":
        what = f"cumulative {unit}" if kind == "cumulative" else unit
        return f"{what.capitalize()} of {count} by {period}"
    if count == STOCK:
        return "Occupancy"
    return f"Cumulative {count}" if kind == "cumulative" else f"New {count} per {period}"


def draw_alerts(axes: Axes, dates: list[str], values: list[float]) -> None:
    if dates:
        days = np.array(dates, "M8[D]")
        axes.plot(days, values, "^", ms=9, mfc="none", mew=1.5, c=ALERT, zorder=5, label="Alert")


def draw_completed(axes: Axes, dates: Dates, band: Floats) -> None:
    """Hollow marks with whiskers, from columns of the median and the band's ends."""
    median, lower, upper = band.T
    axes.vlines(dates, lower, upper, color=COMPLETED, lw=1, zorder=4)
    axes.plot(dates, median, "o", ms=4, mfc="white", c=COMPLETED, zorder=5, label="Completed")


def count_axis(axes: Axes, central: Floats, band: Floats, log_scale: bool) -> float:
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
        axes.yaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10], integer=top >= 5))
    axes.yaxis.set_major_formatter(lambda value, _: count_label(value))
    return axes.get_ylim()[1]


def date_axis(axes: Axes, origin: np.datetime64, width: float) -> None:
    """Evenly spaced ticks: days counted from the last report, or else first days of months."""
    first, last = np.array([math.ceil(axes.get_xlim()[0]), axes.get_xlim()[1]]).astype("M8[D]")
    days = np.arange(first, last + DAY)
    room = round(width)
    if len(days) <= 28 * room:
        step = next(step for step in (1, 2, 7, 14, 28) if len(days) <= step * room)
        ticks, pattern = days[(days - origin).astype(np.int64) % step == 0], "{0.day} {0:%b}"
    else:
        months = np.unique(days.astype("M8[M]"))[1:]
        step = next((s for s in (1, 2, 3, 6, 12, 24, 60, 120) if len(months) <= s * room), 300)
        ticks, pattern = months[months.astype(np.int64) % step == 0].astype("M8[D]"), "{0:%b}"
    dates = ticks.tolist()
    years = [date.year for date in dates]
    labels = [
        pattern.format(date) + ("" if date.year in years[:at] else f"\n{date.year}")
        for at, date in enumerate(dates)
    ]
    axes.axvline(float(origin.astype(np.int64)), c=MUTED, lw=0.8, ls=(0, (2, 3)), zorder=2)
    axes.set_xticks(ticks.astype(np.int64), labels)


def titles(axes: Axes, name: str, quantity: str, notes: str, width: float) -> None:
    lines = textwrap.wrap(notes, round(15 * (width - 1.2)))
    title = _printable(name, round(6.5 * width)) or quantity
    axes.set_title(title, loc="left", fontsize=12, fontweight="bold", pad=9 + 11 * len(lines))
    axes.annotate(
        "\n".join(lines),
        (0, 1),
        (0, 5),
        xycoords="axes fraction",
        textcoords="offset points",
        va="bottom",
        fontsize=8,
        color=MUTED,
    )
    axes.set_ylabel(quantity)


def _printable(name: str, longest: int) -> str:
    """One line without control, surrogate or unassigned characters, which XML cannot hold."""
    kept = (" " if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in name[:500])
    line = " ".join("".join(kept).split())
    return line if len(line) <= longest else line[: longest - 1] + "…"


def count_label(value: float) -> str:
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{value / size:.3g} {word}"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
