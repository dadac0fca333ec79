"""The renewal equation: backwards for the posterior of R_t, and forwards for what it leads to."""

from functools import cached_property

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.inference.negative_binomial import Scatter
from service.limits import MAX_COUNT
from service.series import Counts

# Gamma priors as (shape, rate). R_t has Cori's, with mean 5 and sd 5. Projecting from that would
# turn every stray case into an explosion, so the projection's has mean 1 and sd 0.5.
_PRIOR = (1.0, 0.2)
_PROJECTION_PRIOR = (4.0, 4.0)
# With fewer cases in the window, the posterior's coefficient of variation is above 0.3.
ENOUGH_CASES = 11
_NOISE_PERIODS = 28
# Counts that double in under two days are imports or late reports more than transmission.
_FASTEST_GROWTH = np.log(2) / 2


class Course:
    """Daily incidence I and the infection pressure Λ(t) = Σ w(s)·I(t−s) that it exerts."""

    def __init__(self, counts: Counts, interval: Floats, window: int, fixed: float | None) -> None:
        self.counts, self.interval, self.window, self.fixed = counts, interval, window, fixed
        # Euler and Lotka: R = 1 / Σ w(s)·exp(−r·s).
        lags = np.arange(len(self.interval))
        self.highest_rt = 1 / float(self.interval @ np.exp(-_FASTEST_GROWTH * lags))
        self.step = int(counts.step_days)
        new = counts.steady.copy()
        new[0] = min(new[0], counts.total[0])
        self.new, self.daily = new, new if self.step == 1 else _spread_over_days(new)
        self.ends: Ints = np.arange(self.step - 1, len(self.daily), self.step)
        self.pressure = np.convolve(self.daily, self.interval)[: len(self.daily)]
        self.window_cases = float(self.daily[-self.window :].sum())
        # Cori's method has no cases before the first date, so a series that starts in mid-wave
        # looks explosive at first. The projection takes the first days' level to have held before.
        self.earlier = np.full(len(self.interval), self.daily[:3].mean())
        longer = np.convolve(np.concatenate([self.earlier, self.daily]), self.interval)
        self.full_pressure = longer[len(self.earlier) :][: len(self.daily)]

    def posterior(self) -> tuple[Floats, Floats]:
        """Shape and rate of R_t in the window that ends with each period."""
        cases, pressure = (
            np.convolve(values, np.ones(self.window))[self.ends]
            for values in (self.daily, self.pressure)
        )
        return _PRIOR[0] + cases, _PRIOR[1] + pressure

    def informed(self) -> Mask:
        """Where the window holds evidence. With nobody infectious, the posterior is the prior."""
        shape, rate = self.posterior()
        cases, pressure = shape - _PRIOR[0], rate - _PRIOR[1]
        # The fewer the cases, the more pressure it takes to outweigh the prior. With none at all,
        # the mean would creep up towards the prior's as the last cases leave the window.
        return pressure >= np.select([cases < 1, cases < ENOUGH_CASES], [3, 1], _PRIOR[1])

    def projection_posterior(self) -> tuple[float, float]:
        shape, rate = _PROJECTION_PRIOR
        return shape + self.window_cases, rate + float(self.full_pressure[-self.window :].sum())

    def per_period(self, daily: Floats) -> Floats:
        summed: Floats = daily.reshape(-1, self.step).sum(axis=1)
        return summed

    def dispersion(self) -> float:
        """Of the recent reports around R_t·Λ, with R_t from a week or three periods around each."""
        pressure = self.per_period(self.full_pressure) * _backwards(
            self.counts.rhythm, len(self.new)
        )
        new, pressure = self.new[-_NOISE_PERIODS:], pressure[-_NOISE_PERIODS:] + 0.01
        places = np.arange(len(new))
        near = np.abs(places[:, None] - places) <= (3 if self.step == 1 else 1)
        expected = pressure * (near @ new + 0.1) / (near @ pressure)
        return Scatter(new, expected, np.ones(len(new))).likeliest_dispersion()

    def held(self, rt: Floats) -> Floats:
        """The values at which the forecast holds R_t, given some from the posterior."""
        return (
            np.minimum(rt, self.highest_rt) if self.fixed is None else np.full_like(rt, self.fixed)
        )

    def renew(self, rt: Floats, steps: int, past: Floats | None = None) -> Floats:
        """Periods × paths: the expected reports. `rt` has a value for each path, or one for each
        day and path. `past` stands in for the infections so far."""
        rhythm, memory, days = self.counts.rhythm, len(self.interval) - 1, steps * self.step
        rt = np.broadcast_to(rt, (days, rt.shape[-1]))
        course = np.empty((memory + days, rt.shape[1]))
        course[:memory] = (self._infections if past is None else past)[-memory:, None]
        weights = self.interval[:0:-1].copy()
        for day in range(days):
            course[memory + day] = np.minimum(
                rt[day] * (weights @ course[day:][:memory]), MAX_COUNT
            )
        reported = course[memory:] * np.resize(rhythm, days)[:, None]
        expected: Floats = reported.reshape(steps, self.step, -1).sum(axis=1)
        return expected

    def rewrite(self, rt: float, day: int) -> Floats:
        """Daily infections had R_t been `rt` after that day, as `renew` takes them."""
        memory = len(self.interval) - 1
        course, weights = self._infections.copy(), self.interval[:0:-1].copy()
        for at in range(len(self.earlier) + day + 1, len(course)):
            course[at] = min(rt * float(weights @ course[at - memory : at]), MAX_COUNT)
        return course

    @cached_property
    def _infections(self) -> Floats:
        """They have no weekday rhythm: it is taken out of the past, and put back in the future."""
        past = np.concatenate([self.earlier, self.daily])
        weekly_mean = np.convolve(past, np.full(7, 1 / 7))[: len(past)]
        past += (1 - _backwards(self.counts.rhythm, len(past))) * weekly_mean
        infections: Floats = np.maximum(past, 0)
        return infections


def _backwards(rhythm: Floats, days: int) -> Floats:
    """The coming week's factors, repeated over the days before it."""
    return rhythm[np.arange(-days, 0) % 7]


def _spread_over_days(weekly: Floats) -> Floats:
    """Each week's count over its days, growing at the rate that the weeks around it show."""
    growth = np.gradient(np.log(weekly + 1)) / 7
    shares = np.exp(growth[:, None] * np.arange(7))
    daily: Floats = (weekly[:, None] * shares / shares.sum(axis=1, keepdims=True)).ravel()
    return daily
