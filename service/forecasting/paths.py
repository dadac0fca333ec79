"""A fit's sample paths: the model's own, widened for its error, and kept to what is possible."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from service.arrays import Floats
from service.errors import InputError
from service.forecasting.bounds.ceiling import Ceiling
from service.forecasting.bounds.growth_bound import GrowthBound, doubt_growth
from service.forecasting.bounds.model_error import ModelError
from service.forecasting.task import Task
from service.guard import numerical_guard
from service.limits import MAX_VALUE
from service.models.base import MODEL_STREAM, State, population_of
from service.notices import Notice
from service.nowcasting import lateness
from service.series import Observations

MODEL, ERROR, SCENARIO, STAY = MODEL_STREAM, 2, 3, 9
"""The streams of random numbers. The estimate has stream 0."""


@dataclass(frozen=True)
class Simulation:
    task: Task
    data: Observations
    state: State
    model_error: ModelError | None
    shifts: Floats | None
    """How far late reports may yet move the last periods of the data."""
    seed: int
    steps: int
    drawn: Floats | None = None
    """The model's own paths, if they were drawn with those of other rows."""

    def rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream])

    @cached_property
    def ceiling(self) -> Ceiling:
        return Ceiling(self.data.target, population_of(self.data, self.task.options))

    @cached_property
    def bound(self) -> GrowthBound:
        bound = GrowthBound.of(self.data.target, self.steps)
        # A lever that is held fixed is the user's own assumption, and the median shows it.
        assumed = self.task.options.fixed.keys() & self.task.model.levers.keys()
        return bound.above(self._own) if assumed else bound

    def paths(self, shown: int) -> tuple[Floats, list[Notice]]:
        """Paths × the data's periods, and warnings about limits that act in the first `shown`."""
        counts, name, notices = self.data.target, self.task.model.name, []
        with numerical_guard(name):
            paths = self._own
            if self.model_error:
                free = self.model_error.widen(paths, counts, self.rng(ERROR))
                paths = self.bound.hold(free)
                notices = doubt_growth(name, counts, free[:, :shown], paths[:, :shown])
            if self.shifts is not None:
                paths = lateness.carried(paths, counts, self.shifts)
            held = self.ceiling.hold(paths, self.shifts)
        return held, notices + self.ceiling.doubts(paths, held, shown)

    def drawer(self) -> Callable[[int], Floats]:
        """Gives the paths for any number of periods, and holds on to none."""
        fields = (self.task, self.data, self.state, self.model_error, self.shifts, self.seed)
        return partial(_draw, partial(Simulation, *fields))

    @cached_property
    def _own(self) -> Floats:
        model, options = self.task.model, self.task.options
        if (paths := self.drawn) is None:
            paths = model.simulate(self.state, self.data, options, self.steps, self.rng(MODEL))
        if math.isnan(highest := paths.max()):
            raise InputError(
                "forecast_failed",
                f"{model.name} gives no finite forecast for this series. Try a shorter `horizon`, "
                "or the model auto.",
            )
        most = MAX_VALUE[self.data.target.unit]
        return paths if paths.min() >= 0 and highest <= most else paths.clip(0, most)


def _draw(simulation: Callable[[int], Simulation], steps: int) -> Floats:
    return simulation(steps).paths(1)[0]
