"""Sums of the last seven days that are listed every day, so that each case is in seven of them."""

from itertools import islice

import numpy as np

from service.arrays import Floats
from service.formats.inputs import vocabulary
from service.formats.inputs.assembly.sums import Tally, by_place, day_of
from service.formats.inputs.layout.plan import Plan
from service.formats.inputs.settings import ReadSettings, doubt
from service.formats.wording import pasted, quoted
from service.series import Count

_WEEK = 7
_JUDGED_PLACES, _JUDGED_DAYS = 40, 400
_FEWEST_DAYS = 28
_NONE = -99.0
"""As evidence."""
_DAILY_NOISE = 6
"""The bends' variance over the level, for Poisson counts. Their weekly sums have 4/7."""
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
        raise doubt(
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
    runs = [run for run in runs if len(run) >= _FEWEST_DAYS and np.median(run) >= 10]
    if titled:
        return 1 if 2 * sum(map(_has_weekday_rhythm, runs)) > len(runs) else titled
    evidence = np.median([_evidence(run) for run in runs]) if runs else _NONE
    if -1.5 < evidence <= 0:
        plan.table.warn(
            "rolling_sums",
            f"{quoted(title)} moves a little like rolling sums of seven days, but was read as "
            f"daily counts. If they are such sums, set {pasted('rolling_sum', _WEEK)}.",
        )
    return None if evidence > 0 else 1


def _bends(values: Floats) -> tuple[Floats, Floats]:
    """Second differences, and the level at each."""
    return np.diff(values, 2), np.convolve(np.abs(values), np.ones(3) / 3, "valid") + 1


def _has_weekday_rhythm(values: Floats) -> bool:
    """No sum of whole weeks has one."""
    bends, level = _bends(values)
    rough = np.mean(bends**2 / level) > _DAILY_NOISE / 2
    return bool(rough and bends[_WEEK:] @ bends[:-_WEEK] > 0.5 * bends @ bends)


def _evidence(values: Floats) -> float:
    """What enters a rolling sum leaves it a week later, which cuts notches in its spectrum.

    Whittle's likelihood weighs that against noise around a trend, a random walk, and a blend.
    The result is the log-likelihood ratio beyond what it takes to refuse.
    """
    bends, level = _bends(values)
    noise = np.mean(bends**2 / level) / _DAILY_NOISE
    # Less noise than this is a mean's, or the rounding of a smooth curve.
    if noise < 1 / 36 or np.mean(np.abs(bends) > 2) < 0.4:
        return _NONE
    # A pattern that repeats has a few lines for a spectrum, and notches everywhere else.
    if any(bends[lag:] @ bends[:-lag] > 0.9 * bends[lag:] @ bends[lag:] for lag in range(2, 15)):
        return _NONE
    frequencies = np.fft.rfftfreq(len(bends))
    fast = frequencies > 0.1
    power = np.abs(np.fft.rfft(bends / level**0.75))[fast] ** 2
    day, week = (4 * np.sin(np.pi * lag * frequencies[fast]) ** 2 for lag in (1, _WEEK))

    def misfit(spectrum: Floats) -> float:
        return float(
            len(power) * np.log(np.mean(power / spectrum) + 1e-12) + np.log(spectrum).sum()
        )

    daily = min(map(misfit, (day**2, day * (day + 1), day)))
    # Daily counts cannot be far smoother than Poisson noise, so then less evidence will do.
    return daily - misfit(day * (week + 0.3)) - (0.5 if noise < 1 / 4 else 2.5)
