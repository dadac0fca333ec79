"""What a scenario may change in a fitted model, and what the model says would follow."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from service.arrays import Dates, Floats
from service.errors import InputError
from service.inference.results import Band, Estimate

FROM = "from_date"

Changes = Mapping[str, float | dt.date]


@dataclass(frozen=True)
class Lever:
    description: str
    limits: tuple[float, float] | None = None
    """Of a number. A date has none."""
    moves: Literal["set", "shift", "scale"] = "set"
    """What becomes of the refits. A parameter that trades off against others cannot be set to one
    value in all of them, so each moves by as much as the estimate does."""
    instead_of: str | None = None
    """The parameter that this date stands for."""

    def move(self, values: Floats, to: float) -> Floats:
        """Row 0 of `values` is the estimate."""
        moved = np.full_like(values, to)
        if self.moves == "shift":
            moved = np.clip(moved + (values - values[0]), *(self.limits or (None, None)))
        elif self.moves == "scale" and values[0] > 0:
            moved *= values / values[0]
        return moved


def from_lever(default: str = "the last report") -> dict[str, Lever]:
    return {FROM: Lever(f"The change acts after this date. Default: {default}.")}


def day_of(changes: Changes, name: str, dates: Dates) -> float:
    """A changed date, in days from the first of `dates`."""
    day = float((np.datetime64(str(changes[name])) - dates[0]).astype(np.int64))
    if name == FROM and day < 0:
        raise InputError(
            "invalid_request",
            f"`scenario.{name}` is {changes[name]}, before the first date used, {dates[0]}.",
        )
    return day


@dataclass(frozen=True)
class Variation:
    """The changed model beside the fitted one. Row i of each array belongs to sample path i."""

    acts_after: np.datetime64
    derived: dict[str, Estimate]
    differences: dict[str, Estimate]
    """Of the derived values: the scenario's less the fit's."""
    curve: Band
    """Like `Description.fitted`, but running on into the forecast."""
    curves: dict[str, Band]
    fitted: Floats
    """Expected new counts in the periods after the data."""
    changed: Floats
    dispersion: float
    shifts: Floats
    """What the change adds to the new counts of the last periods of the data."""
