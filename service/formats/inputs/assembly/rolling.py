"""Sums of the last seven days that are listed every day, so that each case is in seven of them."""

from itertools import islice

import numpy as np

from service.arrays import Floats
from service.formats.inputs import vocabulary
from service.formats.inputs.assembly.sums import Tally, by_place, day_of
from service.formats.inputs.layout.roles import Plan
from service.formats.inputs.settings import ReadError, ReadSettings
from service.formats.wording import pasted, quoted
from service.series import Count

_WEEK = 7
_JUDGED_PLACES, _JUDGED_DAYS = 40, 400
_WEEKLY = frozenset({"weekly", "hebdomadaire", "semanal", "semanales", "wochentlich"})


def thin(plan: Plan, tallies: dict[Count, Tally], settings: ReadSettings) -> dict[Count, Tally]:
    """Of overlapping sums of new counts, those that follow one another up to the last."""
    titles = {measure.count: measure.title for measure in plan.measures}
    windows = {
        count: settings.rolling_sum or _window(plan, titles[count], tally)
        for count, tally in tallies.items()
    }
    main, window = next(iter(windows.items()))
    if window is None:
        raise ReadError(
            "ambiguous_rolling_sum",
            f"{quoted(titles[main])} moves like a rolling sum or mean of seven days. If each value "
            f"is a week's sum, set {pasted('rolling_sum', _WEEK)}; if it is a day's count or a "
            f"mean, set {pasted('rolling_sum', 1)}.",
            "rolling_sum",
            [str(_WEEK), "1"],
        )
    for count in [count for count in windows if (windows[count] or window) != window]:
        message = f"{quoted(titles[count])} covers other days than {quoted(titles[main])}"
        plan.table.warn("count_skipped", f"{message}, so it was left out.", "info")
        del windows[count]
    if window == 1 or not len(days := day_of(tallies[main].keys[~np.isnan(tallies[main].values)])):
        return {count: tallies[count] for count in windows}
    plan.table.warn(
        "rolling_sums",
        f"{quoted(titles[main])} was read as rolling sums of {window} days, which overlap, so one "
        f"in {window} days was used, up to the last. If they are daily counts or means, set "
        f"{pasted('rolling_sum', 1)}.",
        "info" if settings.rolling_sum else "warning",
    )
    kept = {count: (days.max() - day_of(tallies[count].keys)) % window == 0 for count in windows}
    return {c: Tally(tallies[c].keys[rows], tallies[c].values[rows]) for c, rows in kept.items()}


def _window(plan: Plan, title: str, tally: Tally) -> int | None:
    """The days in each value, or None if the numbers look rolled and the title does not say."""
    weekly = plan.dating.span == _WEEK or vocabulary.words(title) & _WEEKLY
    titled = vocabulary.window_of(title) or (_WEEK if weekly else None)
    runs, steps = [], [np.zeros(0, dtype=np.int64)]
    for _, stretch in islice(by_place(tally.keys), _JUDGED_PLACES):
        sent = ~np.isnan(values := tally.values[stretch][-_JUDGED_DAYS:])
        steps.append(np.diff(tally.keys[stretch][-_JUDGED_DAYS:][sent]))
        runs.append(max(np.split(values[sent], np.flatnonzero(steps[-1] != 1) + 1), key=len))
    overlap = len(every := np.concatenate(steps)) and np.median(every) < 0.75 * (titled or 2)
    if not overlap or vocabulary.is_mean(title) or any(np.any(run != np.rint(run)) for run in runs):
        return 1
    signs = [
        _signs(run, titled or _WEEK) for run in runs if len(run) >= 28 and np.median(run) >= 10
    ]
    if titled:
        # A sum of whole weeks has no weekday rhythm.
        return 1 if signs and np.median([echo for echo, _, _ in signs]) > 0.5 else titled
    rolled = [
        noise > 0.25 and (echo < -0.2 if noise < 1.5 else echo < min(-0.3, -6 / np.sqrt(days)))
        for echo, noise, days in signs
    ]
    return None if 2 * sum(rolled) > len(rolled) else 1


def _signs(values: Floats, window: int) -> tuple[float, float, int]:
    """The bends' correlation a window apart, their variance over the level, and their number.

    What enters a rolling sum leaves it a window later, which gives a correlation of −1/2, where
    daily counts have none or a positive one. With Poisson noise, the variance is 6 for daily
    counts, 4/7 for their weekly sums and 4/49 for their weekly means.
    """
    level = np.convolve(np.abs(values), np.ones(3) / 3, "valid") + 1
    bends = np.diff(values, 2)
    if np.mean(np.abs(bends) > 2) < 0.4:
        return 0.0, 0.0, len(bends)  # Steps, or a smooth curve and its rounding.
    scaled = bends / level**0.75
    limit = np.quantile(np.abs(scaled), 0.9)
    scaled = scaled.clip(-limit, limit)
    echo = np.mean(scaled[window:] * scaled[:-window]) / np.mean(scaled**2)
    return float(echo), float(np.mean(bends**2 / level)), len(bends)
