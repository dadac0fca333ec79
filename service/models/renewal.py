"""The reproduction number R_t from the renewal equation, and a projection that holds it."""

from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy.special import gammaincc, gammaincinv

from service.arrays import Floats
from service.errors import InputError
from service.inference.negative_binomial import draw_counts
from service.inference.results import (
    Band,
    Description,
    Estimate,
    Goodness,
    finite_or_none,
    r_squared,
)
from service.models.base import PATHS, Estimation, Model, Options, State
from service.models.levers import Changes, Lever, Variation, from_lever
from service.models.renewal_equation import ENOUGH_CASES, Course
from service.models.renewal_variation import vary
from service.models.serial_interval import DailyInterval, GammaInterval, daily_probabilities
from service.notices import Notice, notice
from service.series import Counts, Observations

_ASSUMED_INTERVAL = GammaInterval(mean=4.7, sd=2.9)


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
    levers: ClassVar = {"Rt": Lever("The reproduction number.", (0, 100)), **from_lever()}
    counts_only = True
    describes_latest = True

    def minimum_points(self, options: RenewalOptions) -> int:
        # The fewest weeks. Daily data need more, which `_course` checks.
        return 3

    def estimate(
        self, data: Observations, options: RenewalOptions, rng: np.random.Generator, shared: State
    ) -> Estimation:
        course = _course(data.target, options)
        shape, rate = course.projection_posterior()
        state = {"shape": shape, "rate": rate, "dispersion": course.dispersion()}
        return Estimation(state, _doubts(course, options))

    def describe(
        self, state: State, data: Observations, options: RenewalOptions, level: float, steps: int
    ) -> Description:
        counts, course = data.target, _course(data.target, options)
        shape, rate = course.posterior()
        tail = (1 - level) / 2
        rt = np.array([shape, gammaincinv(shape, tail), gammaincinv(shape, 1 - tail)]) / rate
        whole = course.ends >= options.window
        unknown = np.where(course.informed(), 0, np.nan)
        curve = Band(counts.dates[whole], *(rt + unknown)[:, whole])
        now = _estimate(rt[:, -1] + unknown[-1])
        above_one = gammaincc(shape[-1], rate[-1]) + unknown[-1]
        if (fixed := options.fixed.get("Rt")) is not None:
            now = Estimate(estimate=fixed, lower=fixed, upper=fixed, fixed=True)
        fitted = _fitted(counts, rt * course.per_period(course.pressure))
        reported = ~np.isnan(counts.observed)
        doubt = _verdict(course)
        return Description(
            parameters={"Rt": now},
            derived={"probability_above_one": _estimate(np.full(3, above_one))},
            goodness=Goodness(
                r_squared=r_squared(counts.observed[reported], fitted.estimate[reported]),
                converged=True,
                verdict=doubt
                or ("Rt is well determined." if fixed is None else "Rt was held fixed."),
                not_identified=["Rt"] if doubt else [],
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
        course = _course(data.target, options)
        expected = course.renew(_draw_rt(state, course, rng), steps)
        return draw_counts(expected.T, np.full((PATHS, 1), state["dispersion"]), rng)

    def vary(
        self,
        state: State,
        data: Observations,
        options: RenewalOptions,
        changes: Changes,
        level: float,
        steps: int,
        rng: np.random.Generator,
    ) -> Variation:
        course = _course(data.target, options)
        rt = _draw_rt(state, course, rng)
        estimated = self.describe(state, data, options, level, steps).curves["Rt"]
        return vary(course, rt, estimated, state["dispersion"], changes, level, steps, rng)

    def project(
        self, data: Observations, options: RenewalOptions, steps: int, near: State
    ) -> Floats:
        course = _course(data.target, options)
        shape, rate = course.projection_posterior()
        return course.renew(course.held(np.array([shape / rate])), steps)[:, 0]


def _course(counts: Counts, options: RenewalOptions) -> Course:
    days, fixed = round(len(counts.dates) * counts.step_days), options.fixed.get("Rt")
    if days <= options.window:
        raise InputError(
            "too_few_points",
            f"renewal needs at least {options.window + 1} days of `{counts.count}`, and there are "
            f"{days}. Send more, or shorten `options.window`.",
        )
    if not counts.steady.any():
        raise InputError(
            "no_growth",
            f"`{counts.count}` has no new counts, so there is no reproduction number to estimate. "
            "The model auto answers for such a series.",
        )
    if fixed is not None and not 0 <= fixed <= 100:
        raise InputError("invalid_request", "`options.fixed.Rt` must lie from 0 to 100.")
    interval = daily_probabilities(options.serial_interval or _ASSUMED_INTERVAL)
    return Course(counts, interval, options.window, fixed)


def _draw_rt(state: State, course: Course, rng: np.random.Generator) -> Floats:
    return course.held(rng.gamma(state["shape"], 1 / state["rate"], PATHS))


def _verdict(course: Course) -> str | None:
    """What stands in the way of knowing the latest R_t, if anything."""
    if course.fixed is not None:
        return None
    if not course.informed()[-1]:
        return "The data hold no estimate of the latest Rt."
    return "Too few recent cases to pin Rt down." if course.window_cases < ENOUGH_CASES else None


def _estimate(values: Floats) -> Estimate:
    estimate, lower, upper = finite_or_none(values)
    return Estimate(estimate=estimate, lower=lower, upper=upper)


def _fitted(counts: Counts, expected: Floats) -> Band:
    """Each period's R_t·Λ. The first has no pressure before it, so it stands as reported."""
    expected[:, 0] = counts.new[0]
    if counts.kind == "cumulative":
        expected[:, 0] = counts.total[0]
        expected = np.cumsum(expected, axis=1)
    return Band(counts.dates, *expected)


def _doubts(course: Course, options: RenewalOptions) -> list[Notice]:
    doubts = []
    if options.serial_interval is None:
        message = (
            f"No `options.serial_interval` was given, so early COVID-19's was assumed (mean "
            f"{_ASSUMED_INTERVAL.mean} days, sd {_ASSUMED_INTERVAL.sd}). Rt and the forecast "
            "both depend on it. Set it for any other disease."
        )
        doubts.append(notice("serial_interval_assumed", message))
    if not course.informed()[-1]:
        message = (
            f"There were next to no new `{course.counts.count}` before the last window, so almost "
            "nobody was infectious in it. The data say nothing about Rt there, and none is given."
        )
        doubts.append(notice("no_estimate", message))
    elif course.window_cases < ENOUGH_CASES:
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
    if course.fixed is None and np.divide(*course.projection_posterior()) > course.highest_rt:
        message = (
            "The latest counts outgrow what the earlier ones could have caused, as imported cases "
            f"or late reports do. The forecast holds Rt at {course.highest_rt:.2g}, which doubles "
            "counts every two days."
        )
        doubts.append(notice("growth_capped", message))
    if course.step > 1:
        message = "Weekly counts were spread over their days, along the trend, to estimate Rt."
        doubts.append(notice("weeks_spread_over_days", message))
    return doubts
