"""Where the marks of a small chart go. The template turns them into SVG."""

import math
from dataclasses import dataclass

import numpy as np

from service.arrays import Dates, Floats
from service.formats.outputs.report.course import Course
from service.formats.outputs.report.figures import day, number
from service.formats.outputs.report.place import Place

_TOP, _BOTTOM, _RIGHT, _LETTER, _LINE = 8, 18, 6, 5.6, 8
_SEASONS_ROOM, _HEADROOM = 2, 4
"""How far the axis may reach above the reports and the median, for seasons and for the band."""


@dataclass(frozen=True)
class Chart:
    width: int
    height: int
    left: float
    right: float
    bottom: float
    origin: float
    bands: dict[str, str]
    lines: dict[str, str]
    """SVG paths, by the class that styles them."""
    seasons: list[str]
    """Last year first."""
    levels: list[tuple[float, str]]
    steps: list[tuple[float, str]]
    """Where each level of intensity begins."""
    dates: list[tuple[float, str, str]]
    """Position, text and anchor."""
    cut: bool


def draw(place: Place, course: Course, width: int, height: int) -> Chart:
    reported, late, ahead, unit = course.reported, course.late, course.ahead, place.unit
    usual = np.array(
        [p["usual"]["upper"] if "usual" in p else np.nan for p in place.reply["points"]]
    )
    central = np.nanmax(np.concatenate([[0], reported, late[:, 0], ahead[:, 0]]))
    banded = max(ahead[:, 2].max(), late[:, 2].max(initial=0))
    reach = max(_HEADROOM * central, 20 if unit == "count" else 0)
    highest = max(central, min(banded, reach) if reach else banded)
    # A far larger season of the past may run off the top, or this one would be flattened.
    highest = max(highest, min(np.nanmax(course.seasons, initial=0), _SEASONS_ROOM * highest))
    step = _round_step(highest / (5 if height > 150 else 3.5), whole=unit == "count")
    top = max(1.04 * highest, step)
    ticks = step * np.arange(top // step + 1)
    labels = [number(tick, unit) for tick in ticks]
    left, right, bottom = 6 + _LETTER * max(map(len, labels)), width - _RIGHT, height - _BOTTOM
    past = course.past_dates
    first = past[0] if len(past) else course.dates[0] - np.timedelta64(1, "D")
    now = past[-1] if len(past) else first

    def across(dates: Dates) -> Floats:
        share: Floats = (dates - first) / (course.dates[-1] - first)
        return np.round(left + 3 + share * (right - left - 3), 1)

    def up(values: Floats, most: float = 1) -> Floats:
        scaled: Floats = np.clip(values / top, 0, most)
        return np.round(bottom - scaled * (bottom - _TOP), 1)

    def spots(dates: Dates, values: Floats, most: float = 1) -> list[str]:
        x, y = across(dates), up(values, most)
        if len(x) == 1:  # A lone date gets some width.
            x, y = x + np.array([-5, 2]), np.repeat(y, 2)
        return [f"{a:g} {b:g}" for a, b in zip(x, y, strict=True) if not math.isnan(b)]

    def line(dates: Dates, values: Floats, most: float = 1) -> str:
        return "M" + "L".join(found) if (found := spots(dates, values, most)) else ""

    def area(dates: Dates, lower: Floats, upper: Floats) -> str:
        outline = spots(dates, upper) + spots(dates, lower)[::-1]
        return f"M{'L'.join(outline)}Z" if outline else ""

    # The fan opens from the last period, as it was completed or else reported.
    start = late[-1, [0, 1, 2, 0, 0]] if len(late) else np.repeat(reported[-1:], 5)
    fan, onward = ahead, course.dates
    if len(start) and not np.isnan(start).any():
        fan, onward = np.vstack([start, ahead]), np.append(now, course.dates)
    asked = place.reply.get("threshold")
    limit = asked["value"] if asked and asked["value"] <= top else np.nan
    period, origin = place.reply["period"], float(across(np.array([now]))[0])
    dates = [(left, day(first, period), "start"), (right, day(course.dates[-1], period), "end")]
    if left + 95 < origin < right - 85:
        dates.append((origin, day(now, period, year=False), "middle"))
    limits = place.levels
    heights = up(np.array([*limits.values(), np.inf])).tolist()
    # Of levels that nearly coincide, the highest is drawn.
    steps = [
        (y, name.replace("_", " "))
        for name, y, above in zip(limits, heights, heights[1:], strict=False)
        if y > above + _LINE and y < bottom
    ]
    alerted = place.alert and str(now) == place.data_end
    return Chart(
        width,
        height,
        left,
        right,
        bottom,
        origin,
        bands={
            "late": area(course.late_dates, late[:, 1], late[:, 2]),
            "wide": area(onward, fan[:, 1], fan[:, 2]),
            "half": area(onward, fan[:, 3], fan[:, 4]),
        },
        lines={
            "usual": line(course.dates, np.where(usual <= top, usual, np.nan)),
            "threshold": line(np.array([first, course.dates[-1]]), np.full(2, limit)),
            "completed": line(course.late_dates, late[:, 0]),
            "median": line(onward, fan[:, 0]),
            "reported": "".join(f"M{spot}h0" for spot in spots(past, reported)),
            "reported alerted": f"M{origin:g} {up(reported[-1:])[0]:g}h0" if alerted else "",
        },
        seasons=[line(np.append(past, course.dates), one, 10) for one in course.seasons],
        levels=list(zip(up(ticks).tolist(), labels, strict=True)),
        steps=steps,
        dates=dates,
        cut=bool(banded > top),
    )


def _round_step(least: float, *, whole: bool) -> float:
    least = max(least, 1) if whole else least or 0.01
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * size for size in (1, 2, 5, 10) if power * size >= least)
