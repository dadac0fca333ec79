"""What can be said about late reports, and what can be asked of a nowcast."""

import datetime as dt
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from service.errors import InputError
from service.limits import MAX_DELAY, MAX_QUANTILES
from service.series import Count

Probability = Annotated[float, Field(gt=0, lt=1)]


Seed = Annotated[
    int, Field(ge=0, le=2**32 - 1, description="The same seed gives the same numbers.")
]
Level = Annotated[Probability, Field(description="Coverage of `lower` to `upper`.")]
Quantiles = Annotated[list[Probability], Field(max_length=MAX_QUANTILES)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class LateSettings(Strict):
    """What is known about reports that are still to come."""

    as_of: dt.date | None = Field(
        None, description="Today. Nothing later is used. Default: the day of the latest report."
    )
    max_delay: int | None = Field(
        None,
        ge=0,
        le=MAX_DELAY,
        description="Periods after which a count is final. 0 takes the counts as they stand. "
        "Default: from the data.",
    )
    completeness: list[Annotated[float, Field(ge=0.001, le=1)]] | None = Field(
        None,
        min_length=1,
        max_length=MAX_DELAY,
        description="The share in hand of the last periods, oldest first, such as 0.8,0.5.",
    )
    incomplete: int | None = Field(
        None, ge=0, le=MAX_DELAY, description="How many of the last periods are not final."
    )

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.completeness and self.incomplete is not None:
            raise InputError("invalid_request", "Give `completeness` or `incomplete`, not both.")
        return self


class NowcastSettings(LateSettings):
    """What to read off the paths of a nowcast."""

    target: Count | None = Field(None, description="The count. Default: cases, or the only one.")
    window: int = Field(1, ge=1, le=366, description="Report trailing sums of this many periods.")
    level: Level = 0.95
    quantiles: Quantiles = [0.25, 0.75]
    seed: Seed = 0
