"""What a curve model has to say about itself. Fitting, intervals and forecasts follow from it."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, Literal

import numpy as np
from numpy.typing import ArrayLike

from service.arrays import Floats
from service.inference.fitting import Totals
from service.inference.intervals import DATE, Quantity
from service.inference.parameters import Parameter, Values, rows
from service.inference.reports import Reports
from service.inference.results import Goodness
from service.limits import MAX_COUNT
from service.models.base import Model, OptionsT, population_of
from service.models.levers import FROM, Changes, day_of
from service.notices import Notice
from service.series import Observations

Inference = Literal["least-squares", "likelihood", "mixed"]
"""Estimate and draws come from `compare`, or from the likelihood of the new counts; or the estimate
from the first and the draws from the second."""

Starts = Mapping[str, ArrayLike]
"""Starting values by name. They are broadcast against each other, and each entry is tried."""

_UNCHANGED = "unchanged "


@dataclass(frozen=True)
class Problem(Generic[OptionsT]):
    """One series to be fitted with one set of options."""

    data: Observations
    options: OptionsT
    reports: Reports
    companions: Sequence[Reports] = ()
    share: Floats | float = 1.0
    """In a scenario, its total at the last report over the fit's."""

    @property
    def days(self) -> Floats:
        return self.reports.days

    @property
    def duration(self) -> float:
        return float(self.days[-1])

    @property
    def size(self) -> float:
        """The last total."""
        return float(self.reports.total[-1])

    @property
    def totals(self) -> Totals:
        return [reports.total[None] for reports in (self.reports, *self.companions)]

    @property
    def population(self) -> float | None:
        """If there is one, and the total is a number of people within it."""
        counts, given = self.data.target, population_of(self.data, self.options)
        return given if counts.unit == "count" and given and given >= counts.total[-1] else None

    @property
    def most(self) -> float:
        """What no total can pass."""
        return self.population or np.inf

    def final_size(self, limit: Floats) -> Quantity:
        """A curve's limit with the dumps put back, and never below what is already reported."""
        final = np.maximum(limit, self.size * self.share) + self.reports.backlog[-1] * self.share
        return Quantity(np.where(final > max(MAX_COUNT, 10 * self.size), np.inf, final), "people")


@dataclass(frozen=True)
class Comparison:
    """What an estimator sets side by side. It minimises Σ((observed − fitted)/error)²."""

    observed: Floats
    fitted: Floats
    error: Floats | float = 1.0
    pins: Sequence[Floats] = ()
    """Further residual columns, each of which ties one parameter to a statistic of the data."""

    def residuals(self) -> Floats:
        misfit = (self.observed - self.fitted) / self.error
        return np.concatenate([misfit, *self.pins], axis=1) if self.pins else misfit


class Curve(Model[OptionsT]):
    """Time `t` is in days from the first date used, and `p` holds many candidates at once."""

    counts_only = True
    estimator: ClassVar[str]
    """Completes the sentence "Fitted by ..."."""
    has_paper_interval: ClassVar[bool] = False
    """Whether `compare` is a χ², whose curvature gives the source's own intervals."""
    first_total_doubt: ClassVar[float] = 0.5
    """In the likelihood, the standard deviation of ln(first total / curve)."""

    @abstractmethod
    def parameters(self, problem: Problem[OptionsT]) -> list[Parameter]:
        """All that are not `hidden` are in `parameter_names`."""

    @abstractmethod
    def starts(self, problem: Problem[OptionsT]) -> Starts:
        """Up to a few dozen guesses from the data."""

    @abstractmethod
    def total(self, p: Values, t: Floats, problem: Problem[OptionsT]) -> Floats:
        """The cumulative curve, at ascending times from 0 on."""

    def inference(self, problem: Problem[OptionsT]) -> Inference:
        return "least-squares"

    def compare(self, p: Values, totals: Totals, problem: Problem[OptionsT]) -> Comparison:
        """The estimator, and the scale of R². `totals` may be simulated ones."""
        known = problem.reports.known
        return Comparison(totals[0][:, known], self.reported(p, problem.days[known], problem))

    def reported(self, p: Values, t: Floats, problem: Problem[OptionsT]) -> Floats:
        """The curve as it is set beside the reported totals."""
        return self.total(p, t, problem)

    def companions(self, data: Observations, options: OptionsT, target: Reports) -> list[Reports]:
        """Other counts that are fitted along with the target."""
        return []

    def all_totals(self, p: Values, problem: Problem[OptionsT]) -> Totals:
        """The curves of the target and of each companion, on the calendar."""
        return [self.total(p, problem.days, problem)]

    def derived(self, p: Values, problem: Problem[OptionsT]) -> dict[str, Quantity]:
        return {}

    def curves(self, p: Values, t: Floats, problem: Problem[OptionsT]) -> dict[str, Floats]:
        return {}

    def peak(self, p: Values, day: Floats, problem: Problem[OptionsT]) -> dict[str, Quantity]:
        """The date of the most new counts, and how many there are in a period around it."""
        counts, known = problem.data.target, np.isfinite(day)
        start = np.maximum(np.where(known, day, 0) - counts.step_days / 2, 0)
        new = self.total(p, start + counts.step_days, problem) - self.total(p, start, problem)
        return {
            "peak_date": Quantity(day + 0.5, DATE),
            "peak_height": Quantity(np.where(known, new, np.inf), f"people/{counts.period}"),
        }

    def change(
        self, p: Values, changes: Changes, problem: Problem[OptionsT]
    ) -> tuple[Values, float]:
        """The values of a scenario, and the day after which its estimate's curve differs.

        Here that day is `from_date`. The curve finds it in `since`, and the values that hold up to
        then in `unchanged`.
        """
        dated = FROM in changes
        since = day_of(changes, FROM, problem.reports.dates) if dated else problem.duration
        return self.moved(p, changes) | held_until(p, since), since

    def moved(self, p: Values, changes: Changes) -> Values:
        numbers = {name: to for name, to in changes.items() if isinstance(to, float)}
        return p | {name: self.levers[name].move(p[name], to) for name, to in numbers.items()}

    def statistics(self, goodness: Goodness, compared: Comparison) -> None:
        """Add the source's own measures of fit."""

    def review(self, p: Values, problem: Problem[OptionsT]) -> list[Notice]:
        """Warnings about the estimate, or an `InputError` if it means nothing."""
        return []


def held_until(p: Values, day: float) -> Values:
    return {"since": np.full((rows(p), 1), day)} | {_UNCHANGED + name: p[name] for name in p}


def unchanged(p: Values) -> Values:
    """In a scenario, the values that hold up to the day `since`. Otherwise empty."""
    return {name.removeprefix(_UNCHANGED): p[name] for name in p if name.startswith(_UNCHANGED)}
