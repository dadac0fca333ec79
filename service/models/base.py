"""What every model provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from service.arrays import Floats
from service.inference.results import Description
from service.models.levers import Changes, Lever, Variation
from service.notices import Notice
from service.series import Count, Gaps, Observations, Period, Table

PATHS = 1000

MODEL_STREAM = 1
"""Of the random numbers of a seed, those that a model draws its paths from."""

State = dict[str, Any]
"""Plain JSON, in which numpy arrays may stand for lists. It is stored with a fit, so read arrays
through `np.asarray`, and keep reading every form that a release has written."""


class Options(BaseModel):
    """Options that every model takes."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    fixed: dict[str, float] = Field(
        default_factory=dict, description="Parameters to hold at a given value, by name."
    )
    gaps: Gaps | None = Field(None, description="The same as the request's own `gaps`.")


OptionsT = TypeVar("OptionsT", bound=Options)


def population_of(data: Observations, options: Options) -> float | None:
    """The series' population, or the model's option of that name if it is smaller."""
    given = (data.series.population, vars(options).get("population"))
    return min(filter(None, given), default=None)


@dataclass(frozen=True)
class Estimation:
    state: State
    notices: list[Notice] = field(default_factory=list)


class Model(ABC, Generic[OptionsT]):
    """A stateless recipe: estimate once, then describe or simulate from the state any time."""

    name: ClassVar[str]
    title: ClassVar[str]
    equation: ClassVar[str]
    source: ClassVar[str]
    options_type: type[OptionsT]
    parameter_names: ClassVar[tuple[str, ...]] = ()
    """The names that `options.fixed` accepts."""
    levers: ClassVar[Mapping[str, Lever]] = {}
    """What a scenario may change. A model that has any also has `vary`."""
    counts_only: ClassVar[bool] = False
    """Whether its equations or its noise make no sense for a proportion."""
    usual_target: ClassVar[Count] = "cases"
    needs: ClassVar[tuple[Count, ...]] = ()
    """Counts that must be there, whatever the target."""
    periods: ClassVar[tuple[Period, ...]] = ("day", "week")
    includes_model_error: ClassVar[bool] = False
    """Whether `simulate` already allows for the model being wrong."""
    describes_latest: ClassVar[bool] = False
    """Whether its figures are read straight off the counts, so that late reports move them."""
    estimates_at_random: ClassVar[bool] = True
    """Whether `estimate` uses its `rng`, which takes longer to seed than some estimates take."""
    validated_days: ClassVar[int | None] = None
    """How far ahead the model's accuracy has been measured. Longer forecasts carry a warning."""
    sample_rows: ClassVar[int] = 8
    """The most series that learn together, which a job also takes as one step."""

    @abstractmethod
    def minimum_points(self, options: OptionsT) -> int:
        """The fewest reports of the target that the model can work from."""

    def share(
        self, tables: Sequence[Table], steps: int | None = None, before: int = 0
    ) -> list[State]:
        """What each row of a sample learns from the others, in the order of the tables.

        With `steps`, no forecast from these states will run further. Other samples of the family
        hold so many rows `before` these, which have random numbers of their own.
        """
        return [{} for table in tables for _ in table.rows]

    @abstractmethod
    def estimate(
        self, data: Observations, options: OptionsT, rng: np.random.Generator, shared: State
    ) -> Estimation:
        """Fit the model, or raise `InputError` saying why it does not apply."""

    @abstractmethod
    def describe(
        self, state: State, data: Observations, options: OptionsT, level: float, steps: int
    ) -> Description:
        """Parameters, derived values and curves, which may run `steps` periods past the data."""

    @abstractmethod
    def simulate(
        self,
        state: State,
        data: Observations,
        options: OptionsT,
        steps: int,
        rng: np.random.Generator,
    ) -> Floats:
        """`PATHS` × `steps` new counts as they may be reported in the periods after the data."""

    def draw(
        self, states: Sequence[State], table: Table, options: OptionsT, steps: int, seed: int
    ) -> Sequence[Floats]:
        """`simulate` for every row of a table. A model that works on arrays overrides it."""
        return [
            self.simulate(state, data, options, steps, np.random.default_rng([seed, MODEL_STREAM]))
            for state, data in zip(states, Observations.rows(table), strict=True)
        ]

    def vary(
        self,
        state: State,
        data: Observations,
        options: OptionsT,
        changes: Changes,
        level: float,
        steps: int,
        rng: np.random.Generator,
    ) -> Variation:
        """What follows if `levers` are moved after the fit. `rng` starts as `simulate`'s did."""
        raise NotImplementedError

    def project(self, data: Observations, options: OptionsT, steps: int, near: State) -> Floats:
        """Expected new counts in the next periods, from a fresh fit to `data` alone.

        Model error is measured by calling this at past origins. Models override it to skip the
        work on uncertainty, and may start their search from `near`, the state of the whole fit.
        """
        rng = np.random.default_rng(0)
        state = self.estimate(data, options, rng, self.share([data.alone()], steps)[0]).state
        expected: Floats = np.median(self.simulate(state, data, options, steps, rng), axis=0)
        return expected
