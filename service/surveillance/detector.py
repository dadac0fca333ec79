"""Whether a period is higher than an ordinary one would be, judged by what came before it.

A period is tested against the guess from just before it, which finds a sudden outbreak. It is also
tested, with the few before it, against guesses from longer ago, which finds a slow one. An alert
then stays on while the counts remain above what was ordinary before it began.
"""

from dataclasses import dataclass, replace

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.pacing import paced
from service.series import PERIOD_DAYS, Period, pauses
from service.surveillance import network
from service.surveillance.evidence import Evidence, leads_of, run_of
from service.surveillance.network import Ordinary

CELLS, CELL_BYTES = 16_000, 1000
"""So many rows times periods are judged at once, and each takes so much memory."""
_SHARES = {1: 0.65, 2: 0.42, 4: 0.05, 7: 0.02, 14: 0.02, 28: 0.02, 52: 0.01}
"""Of the false alarms, by lead. They add up to over one, since the tests often agree."""
_STILL_HIGH = 5
"""A run alerts only while its last period is high too: at most this many times as likely."""
_CLEAR_ONSET = 0.2
"""An alert can stay on if its `p_value` was under this share of `false_alarms`."""
_STAYS_ON, _DRIFT = 0.02, 0.05
"""It then needs values that were this unlikely before it, also allowing for the time since."""
_LONGEST_ALERT: dict[Period, int] = {"day": 91, "week": 52, "month": 12}
_CONTINUING = 0.9
"""The `p_value` of an alert that only stays on, as a share of `false_alarms`."""
_SUDDEN = (1, 2)
_STEP = 0.1
"""How far below a count its tail begins. A half would make small counts alert too seldom."""
_TWO_YEARS, _AFTER_ABSENCE = 2 * 364, 0.005
_TYPICAL_COUNT = 100
_LEAST_CHANCE = 1e-300


@dataclass(frozen=True)
class Verdicts:
    """Rows × the last periods, with NaN where a period has no report or too little past."""

    expected: Floats
    limit: Floats
    """The highest value that would not have alerted."""
    p_value: Floats
    new: Mask
    """Whether an alert here would be the first of its outbreak."""


@dataclass(frozen=True)
class _Test:
    """Each is rows × the periods that were tested."""

    expected: Floats
    limit: Floats
    chance: Floats
    high: Floats
    """What an ordinary period seldom reaches."""

    def last(self, periods: int) -> "_Test":
        return _Test(*(part[:, -periods:] for part in vars(self).values()))


@dataclass(frozen=True)
class _Tester:
    evidence: Evidence
    told: Floats
    false_alarms: float
    doubt: Floats

    def test(self, lead: int, tested: Mask) -> _Test:
        """`tested` is rows × the last periods."""
        told, run, width = self.told, run_of(lead), self.told.shape[1]
        rows, places = np.nonzero(tested)
        columns = places + width - tested.shape[1]
        inputs, own = self.evidence.inputs(rows, columns, lead), np.nan_to_num(told[rows, columns])
        single, several = network.ordinary(inputs, network.shipped())
        if self.doubt.any():
            unsure = self.doubt[rows] * (columns == width - 1)[:, None]
            single, several = _widened(single, unsure[:, 0]), _widened(several, unsure[:, run - 1])
        asked, usual = min(self.false_alarms * _SHARES[lead], 0.5), single.passed_with(0.5)
        chance, limit = single.chance_of(own - _STEP), single.passed_with(asked) + _STEP
        if lead > 1:
            earlier = told[rows[:, None], np.maximum(columns[:, None] - np.arange(1, run), 0)]
            before = np.where(np.isnan(earlier), usual[:, None], earlier).sum(axis=1)
            chance = np.maximum(
                chance / _STILL_HIGH, several.chance_of((before + own - _STEP) / run)
            )
            least = single.passed_with(min(asked * _STILL_HIGH, 0.5))
            limit = np.maximum(least, run * several.passed_with(asked) - before) + _STEP
        high = single.passed_with(_STAYS_ON if lead in _SUDDEN else _DRIFT) + _STEP
        found = np.full((4, *tested.shape), np.nan)
        each = [usual, limit, chance / _SHARES[lead], high]
        found[:, rows, places] = np.where(inputs.usable, each, np.nan)
        return _Test(*found)


def judge(
    values: Floats,
    period: Period,
    last: int,
    false_alarms: float,
    *,
    counted: bool,
    doubt: Floats,
) -> Verdicts:
    """`doubt` is rows × runs: the log sd of the last period, the last two and so on."""
    number = min(-(-values.size // CELLS), len(values))
    found = [
        vars(_judge(some, period, last, false_alarms, counted, own))
        for some, own in paced(
            zip(np.array_split(values, number), np.array_split(doubt, number), strict=True)
        )
    ]
    return Verdicts(**{name: np.vstack([one[name] for one in found]) for name in found[0]})


def _judge(
    values: Floats,
    period: Period,
    last: int,
    false_alarms: float,
    counted: bool,
    doubt: Floats,
) -> Verdicts:
    size = np.ones((len(values), 1)) if counted else _TYPICAL_COUNT / _first_above_zero(values)
    told, backlog = pauses.evened(sent := values * size, period)
    told, last = told - backlog, min(last, values.shape[1])
    tester = _Tester(Evidence(told, period), told, false_alarms, doubt)
    # One more period than is asked for shows whether an alert is new.
    shown, reach = (min(last + 1 + more, told.shape[1]) for more in (0, _LONGEST_ALERT[period]))
    asked = np.ones((len(told), shown), dtype=bool)
    tested = tester.evidence.jumps[:, -reach:] | np.pad(asked, ((0, 0), (reach - shown, 0)))
    sudden = [tester.test(lead, tested) for lead in _SUDDEN]
    leads = [lead for lead in leads_of(period) if _SUDDEN[-1] < lead < told.shape[1]]
    slow = {lead: tester.test(lead, asked) for lead in leads}
    tests = [*(test.last(shown) for test in sudden), *slow.values()]
    chance, limit = (
        np.fmin.reduce([getattr(t, part) for t in tests]) for part in ("chance", "limit")
    )
    expected, own = tests[0].expected, told[:, -shown:]
    for test in tests[1:]:  # An outbreak has not raised what the deciding test expected.
        expected = np.where(
            (test.chance == chance) & (chance < false_alarms), test.expected, expected
        )

    before, high = (part[:, -shown:] for part in _before_outbreak(tester, sudden, slow))
    chance = np.where(own > high, np.minimum(chance, _CONTINUING * false_alarms), chance)
    expected, limit = np.where(own > high, before, expected), np.fmin(limit, high)

    absent = _zeros_before(sent)[:, -shown:] * PERIOD_DAYS[period] / _TWO_YEARS
    rare = np.where(absent >= 1, _AFTER_ABSENCE / np.maximum(absent, 1), np.inf)
    chance = np.where(own > 0, np.minimum(chance, rare), chance).clip(_LEAST_CHANCE, 1)
    limit = np.where(rare < false_alarms, 0, limit) + backlog[:, -shown:]

    # The network works in single precision, whose last digits depend on the machine.
    chance = _rounded(chance, 3)
    if counted:
        expected, limit = np.rint(expected), np.floor(limit)
    else:
        expected, limit = _rounded(expected / size, 4), _rounded(limit / size, 4)
    judged = ~np.isnan(sent[:, -shown:] + expected)
    new = ~np.pad(judged & (chance < false_alarms), ((0, 0), (1, 0)))[:, :-1] & np.isnan(high)
    found = (expected, limit, chance)
    expected, limit, chance = (np.where(judged, part, np.nan)[:, -last:] for part in found)
    return Verdicts(expected, limit, chance, new[:, -last:])


def _before_outbreak(
    tester: _Tester, sudden: list[_Test], slow: dict[int, _Test]
) -> tuple[Floats, Floats]:
    """While an outbreak goes on: what was expected before it, and what keeps its alert on.

    Both move with the season. An outbreak has ended after two reports in a row that are not high.
    """
    (first, second), reach = sudden, sudden[0].chance.shape[1]
    told, reports, period = (
        tester.told[:, -reach:],
        tester.evidence.reports[:, -reach:],
        tester.evidence.period,
    )
    season, rhythm = (part[:, -reach:] for part in (tester.evidence.season, tester.evidence.rhythm))
    clear = np.fmin(first.chance, second.chance) < _CLEAR_ONSET * tester.false_alarms
    rows, onsets = np.nonzero(clear & tester.evidence.jumps[:, -reach:])
    # The guess from two periods back has not seen an outbreak's first period.
    levels = np.log1p([np.fmin(second.expected, first.expected), np.fmin(second.high, first.high)])
    found, lows = np.full((2, *told.shape), np.nan), np.zeros(len(rows), np.int64)
    for later in range(1, _LONGEST_ALERT[period] + 1):
        going = (lows < 2) & (onsets + later < reach)
        if not going.any():
            break
        rows, onsets, lows = rows[going], onsets[going], lows[going]
        then, now = (rows, onsets), (rows, onsets + later)
        moved = np.nan_to_num(season[now] - season[then]) + rhythm[now] - rhythm[then]
        usual, high = np.maximum(np.expm1(levels[:, rows, onsets] + moved), np.array([[0], [0.5]]))
        lows = np.where(np.isnan(told[now]), lows, (lows + 1) * (told[now] <= high))
        # Years of reports may show that a series wanders that far without any outbreak.
        drift = next(
            (test.high for lead, test in slow.items() if lead > later), first.high * np.nan
        )
        column = now[1] - reach + drift.shape[1]
        known = (column >= 0) & (reports[then] * PERIOD_DAYS[period] >= _TWO_YEARS)
        high = np.fmax(high, np.where(known, drift[rows, column.clip(0)], np.nan))
        found[0][now], found[1][now] = np.fmin(found[0][now], usual), np.fmin(found[1][now], high)
    return found[0], found[1]


def _rounded(values: Floats, digits: int) -> Floats:
    scale = 10 ** (digits - 1 - np.floor(np.log10(np.where(values > 0, values, 1))))
    rounded: Floats = np.rint(values * scale) / scale
    return rounded


def _first_above_zero(values: Floats) -> Floats:
    first = np.take_along_axis(values, np.argmax(values > 0, axis=1)[:, None], axis=1)
    return np.where(first > 0, first, 1)


def _widened(ordinary: Ordinary, doubt: Floats) -> Ordinary:
    return replace(ordinary, scale=np.hypot(ordinary.scale, doubt))


def _zeros_before(values: Floats) -> Ints:
    """For each period, how many zeros have been reported since the last case before it."""
    zeros = np.cumsum(values == 0, axis=1)
    since = zeros - np.maximum.accumulate(np.where(values > 0, zeros, 0), axis=1)
    return np.pad(since, ((0, 0), (1, 0)))[:, :-1]
