"""Outbreaks with known parameters. scipy solves the equations here, apart from the models."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.integrate import solve_ivp

from service.series import Series

START = np.datetime64("2021-03-01")


@dataclass(frozen=True)
class Case:
    model: str
    days: int
    truth: dict[str, float]
    curve: Callable
    """From times and the truth to totals: one array, or one for each count by name."""
    options: dict = field(default_factory=dict)
    variant: str = ""

    @property
    def name(self):
        return f"{self.model} {self.variant}".strip()

    @cached_property
    def totals(self):
        totals = self.curve(np.arange(float(self.days)), *self.truth.values())
        return totals if isinstance(totals, dict) else {"cases": totals}

    def series(self, **totals):
        return Series(kind="cumulative", dates=START + np.arange(self.days), **totals)

    def sample(self, size, exact_first, rng):
        """Negative-binomial noise on the new counts, added up again."""
        totals = {}
        for count, curve in self.totals.items():
            mean = np.maximum(np.diff(curve, prepend=0), 0)
            new = rng.negative_binomial(size, size / (size + mean))
            if exact_first:
                new[0] = round(curve[0])
            totals[count] = np.cumsum(new)
        return self.series(**totals)


def solve(slope, start, t, begin=0.0):
    return solve_ivp(slope, (begin, t[-1]), start, t_eval=t, rtol=1e-10, atol=1e-10).y


def growth(slope):
    """The last parameter is C0."""
    return lambda t, *p: solve(lambda s, c: slope(s, c, *p[:-1]), [p[-1]], t)[0]


def recurrence(step, first):
    def curve(t, *p):
        totals = [first]
        for _ in t[1:]:
            totals.append(step(totals[-1], *p))
        return np.array(totals, dtype=float)

    return curve


def sir(t, infectious, theta, mu=0.0, population=np.inf):
    """∫I dt and everyone infected so far. `theta` is a function of time."""

    def slope(s, state):
        active, integral, _ = state
        infections = theta(s) * (1 - (active + integral / 14) / population) * active
        return [infections - (mu + 1 / 14) * active, active, infections]

    return solve(slope, [infectious, 0, infectious], t)[1:]


def sir_with_deaths(t, infectious, theta, mu):
    cases = sir(t, infectious, lambda s: theta, mu, population=50_000)[1]
    return {"cases": cases, "deaths": mu * cases}


def sir_switch(t, infectious, before, after, day):
    return sir(t, infectious, lambda s: before if s < day else after)[0]


def sir_exact(t, pool, nu, alpha, t0):
    def slope(s, state):
        susceptible, active = state
        return [-alpha * susceptible * active, alpha * (susceptible - nu) * active]

    return pool - solve(slope, [pool - 1, 1], t, t0)[0]


def two_phase(t, beta, saturation, turn=20):
    first, rise = np.log(20), np.log(50)
    nu = beta * rise / turn / saturation
    late = saturation * (1 - np.exp(-nu * np.maximum(t - turn, 0)))
    return np.exp(first + rise * (np.minimum(t, turn) / turn) ** beta + late)


def controlled_growth(t, active0, turn, removed0, removal_turn, rho1, rho2):
    def grown(s, after):
        return np.exp((rho1 - rho2 * np.log(np.maximum(s / after, 1))) * s)

    removed = solve(lambda s, _: [removed0 * rho1 * grown(s, removal_turn)], [0], t + 1)[0]
    cases = active0 * grown(t + 1, turn) + removed
    return {"cases": cases, "recovered": 0.9 * removed, "deaths": 0.1 * removed}


CASES = [
    Case("exponential", 30, {"y0": 50, "r": 0.15}, lambda t, y0, r: y0 * (1 + r) ** t),
    Case(
        "generalized-exponential",
        25,
        {"beta": 0.92, "c": 1.3},
        recurrence(lambda y, beta, c: (1 + c) * y**beta, 100),
    ),
    Case(
        "awareness",
        25,
        {"alpha": 0.6, "rho": 3},
        recurrence(lambda y, alpha, rho: y + rho * y**alpha, 50),
    ),
    Case("sir", 25, {"I0": 50, "theta": 0.22}, lambda t, i, theta: sir(t, i, lambda s: theta)[0]),
    Case(
        "sir",
        50,
        {"I0": 30, "theta": 0.24, "mu": 0.02},
        sir_with_deaths,
        {"population": 50_000, "cumulative": "infections"},
        "with population and deaths",
    ),
    Case("sir-switch", 40, {"I0": 30, "theta1": 0.3, "theta2": 0.04, "switch_day": 16}, sir_switch),
    Case("sir-exact", 50, {"N": 30_000, "nu": 12_000, "alpha": 1.4e-5, "t0": -12}, sir_exact),
    Case("quadratic", 25, {"tau": 0.7, "t0": -2}, lambda t, tau, t0: ((t - t0) / tau) ** 2),
    Case(
        "power-law",
        40,
        {"tau": 1, "t0": -3, "exponent": 2.4},
        lambda t, tau, t0, exponent: ((t - t0) / tau) ** exponent,
    ),
    Case(
        "two-phase",
        55,
        {"beta": 0.6, "lambda": 1.2},
        two_phase,
        {"measures_date": str(START + np.timedelta64(3, "D"))},
    ),
    Case("two-phase", 55, {"beta": 0.6, "lambda": 1.2, "T1": 20}, two_phase, {}, "without a date"),
    Case(
        "controlled-growth",
        36,
        {"I0": 42, "T1": 9.5, "removed0": 0.8, "T2": 13.6, "rho1": 0.44, "rho2": 0.238},
        controlled_growth,
    ),
    Case(
        "generalized-growth",
        25,
        {"r": 1.2, "p": 0.75, "C0": 10},
        growth(lambda s, c, r, p: r * c**p),
    ),
    Case(
        "logistic",
        45,
        {"r": 0.25, "K": 10_000, "C0": 20},
        growth(lambda s, c, r, k: r * c * (1 - c / k)),
    ),
    Case(
        "generalized-logistic",
        50,
        {"r": 0.9, "p": 0.8, "K": 10_000, "C0": 10},
        growth(lambda s, c, r, p, k: r * c**p * (1 - c / k)),
    ),
    Case(
        "generalized-logistic",
        20,
        {"r": 2.5, "p": 0.77, "K": 55_000, "C0": 200},
        growth(lambda s, c, r, p, k: r * c**p * (1 - c / k)),
        variant="up to the peak",
    ),
    Case(
        "richards",
        50,
        {"r": 0.35, "K": 10_000, "a": 0.5, "C0": 15},
        growth(lambda s, c, r, k, a: r * c * (1 - (c / k) ** a)),
    ),
    Case(
        "gompertz",
        40,
        {"r": 0.6, "a": 0.09, "C0": 15},
        growth(lambda s, c, r, a: r * c * np.exp(-a * s)),
    ),
]
