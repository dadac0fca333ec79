"""The reproduction number R_t from the renewal equation, and a projection that holds it."""

import numpy as np
from pydantic import Field
from scipy.special import gammaincc, gammaincinv

from service.arrays import Floats, Ints
from service.errors import InputError
from service.inference.negative_binomial import Scatter, draw_counts
from service.inference.results import Band, Description, Estimate, Goodness, r_squared
from service.limits import MAX_COUNT
from service.models.base import PATHS, Estimation, Model, Options, State
from service.models.serial_interval import DailyInterval, GammaInterval, daily_probabilities
from service.notices import Notice, notice
from service.series import Counts, Observations
from service.series.rhythm import weekday_factors

# Gamma priors as (shape, rate). R_t has Cori's, with mean 5 and sd 5. Projecting from that would
# turn every stray case into an explosion, so the projection's has mean 1 and sd 0.5.
_PRIOR = (1.0, 0.2)
_PROJECTION_PRIOR = (4.0, 4.0)
_ASSUMED_INTERVAL = GammaInterval(mean=4.7, sd=2.9)
# With fewer cases in the window, the posterior's coefficient of variation is above 0.3.
_ENOUGH_CASES = 11
_NOISE_PERIODS = 28


class RenewalOptions(Options):
    window: int = Field(7, ge=1, le=365, description="Days over which R_t is taken as constant.")
    serial_interval: DailyInterval | GammaInterval | None = Field(
        None,
        description="Daily probabilities from day 0, or `mean` and `sd` in days. Default, with a "
        "warning: early COVID-19's mean of 4.7 and sd of 2.9.",
    )


class Renewal(Model[RenewalOptions]):
    name = "renewal"
    title = "Reproduction number"
    equation = "I(t) ~ Poisson(Rt · Σ w(s)·I(t−s)), with w the serial interval"
    source = "Cori, Ferguson, Fraser and Cauchemez (2013), Am. J. Epidemiol. 178(9):1505–1512"
    options_type = RenewalOptions
    parameter_names = ("Rt",)

    def minimum_points(self, options: RenewalOptions) -> int:
        return 3

    def estimate(
        self, data: Observations, options: RenewalOptions, rng: np.random.Generator, shared: State
    ) -> Estimation:
        course = _Course(data.target, options)
        shape, rate = course.projection_posterior()
        state = {"shape": shape, "rate": rate, "dispersion": course.dispersion()}
        return Estimation(state, _doubts(course, options))

    def describe(
        self, state: State, data: Observations, options: RenewalOptions, level: float, steps: int
    ) -> Description:
        counts, course = data.target, _Course(data.target, options)
        shape, rate = course.posterior()
        tail = (1 - level) / 2
        rt = np.array([shape, gammaincinv(shape, tail), gammaincinv(shape, 1 - tail)]) / rate
        whole = course.ends >= options.window
        curve = Band(counts.dates[whole], *rt[:, whole])
        now, above_one = _estimate(rt[:, -1]), float(gammaincc(shape[-1], rate[-1]))
        if (fixed := options.fixed.get("Rt")) is not None:
            now = Estimate(estimate=fixed, lower=fixed, upper=fixed, fixed=True)
        fitted = _fitted(counts, rt * course.per_period(course.pressure))
        reported = ~np.isnan(counts.observed)
        few = course.window_cases < _ENOUGH_CASES
        return Description(
            parameters={"Rt": now},
            derived={"probability_above_one": _estimate(np.full(3, above_one))},
            goodness=Goodness(
                r_squared=r_squared(counts.observed[reported], fitted.estimate[reported]),
                converged=True,
                verdict="Too few recent cases to pin Rt down." if few else "Rt is well determined.",
                not_identified=["Rt"] if few else [],
            ),
            fitted=fitted,
            curves={"Rt": curve},
            method=[
                f"Rt is the posterior mean over each {options.window}-day window, from a gamma "
                "prior with mean 5 and sd 5.",
                "The forecast holds the last window's Rt, from a prior with mean 1 and sd 0.5.",
            ],
        )

    def simulate(
        self,
        state: State,
        data: Observations,
        options: RenewalOptions,
        steps: int,
        rng: np.random.Generator,
    ) -> Floats:
        rt = rng.gamma(state["shape"], 1 / state["rate"], PATHS)
        expected = _Course(data.target, options).renew(rt, steps)
        return draw_counts(expected.T, np.full((PATHS, 1), state["dispersion"]), rng)

    def project(
        self, data: Observations, options: RenewalOptions, steps: int, near: State
    ) -> Floats:
        course = _Course(data.target, options)
        shape, rate = course.projection_posterior()
        return course.renew(np.array([shape / rate]), steps)[:, 0]


class _Course:
    """Daily incidence I and the infection pressure Λ(t) = Σ w(s)·I(t−s) that it exerts."""

    def __init__(self, counts: Counts, options: RenewalOptions) -> None:
        self.counts, self.window, self.fixed = counts, options.window, options.fixed.get("Rt")
        self.interval = daily_probabilities(options.serial_interval or _ASSUMED_INTERVAL)
        self.step = int(counts.step_days)
        new = counts.steady.copy()
        new[0] = min(new[0], counts.total[0])
        self.new, self.daily = new, new if self.step == 1 else _spread_over_days(new)
        self.ends: Ints = np.arange(self.step - 1, len(self.daily), self.step)
        self._check()
        self.pressure = np.convolve(self.daily, self.interval)[: len(self.daily)]
        self.window_cases = float(self.daily[-self.window :].sum())
        # Cori's method has no cases before the first date, so a series that starts in mid-wave
        # looks explosive at first. The projection takes the first days' level to have held before.
        self.earlier = np.full(len(self.interval), self.daily[:3].mean())
        longer = np.convolve(np.concatenate([self.earlier, self.daily]), self.interval)
        self.full_pressure = longer[len(self.earlier) :][: len(self.daily)]

    def _check(self) -> None:
        if len(self.daily) <= self.window:
            raise InputError(
                "too_few_points",
                f"renewal needs at least {self.window + 1} days of `{self.counts.count}`, and "
                f"there are {len(self.daily)}. Send more, or shorten `options.window`.",
            )
        if not self.daily.any():
            raise InputError(
                "model_not_applicable",
                f"`{self.counts.count}` has no new counts, so there is no reproduction number to "
                "estimate. Use the model auto.",
            )
        if self.fixed is not None and not 0 <= self.fixed <= 100:
            raise InputError("invalid_request", "`options.fixed.Rt` must lie from 0 to 100.")

    def posterior(self) -> tuple[Floats, Floats]:
        """Shape and rate of R_t in the window that ends with each period."""
        cases, pressure = (
            np.convolve(values, np.ones(self.window))[self.ends]
            for values in (self.daily, self.pressure)
        )
        return _PRIOR[0] + cases, _PRIOR[1] + pressure

    def projection_posterior(self) -> tuple[float, float]:
        shape, rate = _PROJECTION_PRIOR
        return shape + self.window_cases, rate + float(self.full_pressure[-self.window :].sum())

    def per_period(self, daily: Floats) -> Floats:
        summed: Floats = daily.reshape(-1, self.step).sum(axis=1)
        return summed

    def rhythm(self) -> Floats:
        """Weekday factors for the seven days after the last."""
        daily = self.step == 1
        return weekday_factors(self.daily, self.counts.span == 1) if daily else np.ones(7)

    def dispersion(self) -> float:
        """Of the recent reports around R_t·Λ, with R_t from a week or three periods around each."""
        pressure = self.per_period(self.full_pressure) * _backwards(self.rhythm(), len(self.new))
        new, pressure = self.new[-_NOISE_PERIODS:], pressure[-_NOISE_PERIODS:] + 0.01
        places = np.arange(len(new))
        near = np.abs(places[:, None] - places) <= (3 if self.step == 1 else 1)
        expected = pressure * (near @ new + 0.1) / (near @ pressure)
        return Scatter(new, expected, np.ones(len(new))).likeliest_dispersion()

    def renew(self, rt: Floats, steps: int) -> Floats:
        """Periods × values of `rt`: the expected reports while each value holds."""
        rt = rt if self.fixed is None else np.full_like(rt, self.fixed)
        rhythm, memory, days = self.rhythm(), len(self.interval) - 1, steps * self.step
        # Infections have no weekday rhythm: take it out of the past, and put it back in the future.
        past = np.concatenate([self.earlier, self.daily])
        weekly_mean = np.convolve(past, np.full(7, 1 / 7))[: len(past)]
        past = np.maximum(past + (1 - _backwards(rhythm, len(past))) * weekly_mean, 0)
        course = np.empty((memory + days, len(rt)))
        course[:memory] = past[-memory:, None]
        weights = self.interval[:0:-1].copy()
        for day in range(days):
            course[memory + day] = np.minimum(rt * (weights @ course[day:][:memory]), MAX_COUNT)
        reported = course[memory:] * np.resize(rhythm, days)[:, None]
        expected: Floats = reported.reshape(steps, self.step, -1).sum(axis=1)
        return expected


def _backwards(rhythm: Floats, days: int) -> Floats:
    """The coming week's factors, repeated over the days before it."""
    return rhythm[np.arange(-days, 0) % 7]


def _spread_over_days(weekly: Floats) -> Floats:
    """Each week's count over its days, growing at the rate that the weeks around it show."""
    growth = np.gradient(np.log(weekly + 1)) / 7
    shares = np.exp(growth[:, None] * np.arange(7))
    daily: Floats = (weekly[:, None] * shares / shares.sum(axis=1, keepdims=True)).ravel()
    return daily


def _estimate(values: Floats) -> Estimate:
    estimate, lower, upper = values.tolist()
    return Estimate(estimate=estimate, lower=lower, upper=upper)


def _fitted(counts: Counts, expected: Floats) -> Band:
    """Each period's R_t·Λ. The first has no pressure before it, so it stands as reported."""
    expected[:, 0] = counts.new[0]
    if counts.kind == "cumulative":
        expected[:, 0] = counts.total[0]
        expected = np.cumsum(expected, axis=1)
    return Band(counts.dates, *expected)


def _doubts(course: _Course, options: RenewalOptions) -> list[Notice]:
    doubts = []
    if options.serial_interval is None:
        message = (
            f"No `options.serial_interval` was given, so early COVID-19's was assumed (mean "
            f"{_ASSUMED_INTERVAL.mean} days, sd {_ASSUMED_INTERVAL.sd}). Rt depends on it, the "
            "forecast hardly. Set it for any other disease."
        )
        doubts.append(notice("serial_interval_assumed", message))
    if course.window_cases < _ENOUGH_CASES:
        message = (
            f"The last window holds only {course.window_cases:.3g} new `{course.counts.count}`, so "
            "Rt leans on its prior, whose mean is 5. A longer `options.window` helps."
        )
        doubts.append(notice("few_cases", message))
    if (
        course.pressure[-options.window :].sum()
        < 0.9 * course.full_pressure[-options.window :].sum()
    ):
        message = (
            "The series is short beside the serial interval. If there were cases before its first "
            "date, Rt is too high."
        )
        doubts.append(notice("short_history", message))
    if course.step > 1:
        message = "Weekly counts were spread over their days, along the trend, to estimate Rt."
        doubts.append(notice("weeks_spread_over_days", message))
    return doubts
