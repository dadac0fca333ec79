"""What can be asked of a fit, a forecast and a backtest."""

import datetime as dt
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from service.errors import InputError
from service.limits import MAX_COUNT, MAX_DELAY, MAX_HORIZON, MAX_QUANTILES
from service.series import Count, Gaps, Kind, Period

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
Probability = Annotated[float, Field(gt=0, lt=1)]


_Seed = Annotated[
    int, Field(ge=0, le=2**32 - 1, description="The same seed gives the same numbers.")
]
_Level = Annotated[Probability, Field(description="Coverage of `lower` to `upper`.")]
_Quantiles = Annotated[list[Probability], Field(max_length=MAX_QUANTILES)]

REFERENCE = "baseline"
MAX_ORIGINS = 1000
USUAL_ORIGINS = 10
_MAX_MODELS = 50


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class LateSettings(_Strict):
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


class DataSettings(LateSettings):
    """Which part of a series to model."""

    target: Count | None = Field(
        None, description="The count to model. Default: the only one, else the model's usual one."
    )
    start: dt.date | None = Field(None, description="Leave out dates before this one.")
    end: dt.date | None = Field(None, description="Leave out dates after this one.")
    gaps: Gaps | None = Field(
        None,
        description="What unreported dates mean: `missing` (default), `zero`, or `accumulate` "
        "(the next report holds them).",
    )


class PathSettings(_Strict):
    """Which sample paths to draw, and the periods to sum them into."""

    horizon: int | None = Field(
        None,
        ge=1,
        le=MAX_HORIZON["day"],
        description="Periods ahead, up to two years. Default: 14 days, 4 weeks or 3 months.",
    )
    period: Period | None = Field(
        None, description="Daily data can be summed into weeks or months. Default: as the input."
    )
    week_ends: Weekday | None = Field(
        None, description="The last day of a week summed from days. Default: saturday."
    )
    seed: _Seed = 0
    level: _Level = 0.95


class ForecastSettings(PathSettings):
    """What to read off the sample paths."""

    quantiles: _Quantiles = [0.25, 0.75]
    kind: Kind | None = Field(None, description="New counts or totals. Default: as the input.")
    threshold: float | None = Field(
        None,
        ge=0,
        le=MAX_COUNT,
        description="Report the chance that the forecast count, in its `kind` and `period`, "
        "exceeds this.",
    )
    threshold_date: dt.date | None = Field(
        None, description="The date by which `threshold` is passed. Default: the last forecast."
    )
    season_start: dt.date | None = Field(
        None, description="With `season_end`: report the highest period between the two."
    )
    season_end: dt.date | None = Field(None, description="The last day of that season.")
    scenario: dict[str, Any] | None = Field(
        None,
        description="Levers to move after fitting, with all else held, such as `measures_date`. "
        "GET /models lists each model's.",
    )


class NowcastSettings(LateSettings):
    """What to read off the paths of a nowcast."""

    target: Count | None = Field(None, description="The count. Default: cases, or the only one.")
    window: int = Field(1, ge=1, le=366, description="Report trailing sums of this many periods.")
    level: _Level = 0.95
    quantiles: _Quantiles = [0.25, 0.75]
    seed: _Seed = 0


class BacktestSettings(DataSettings, PathSettings):
    """Which models to compare, and on which past forecasts."""

    models: list[str] = Field(["auto", REFERENCE], min_length=1, max_length=_MAX_MODELS)
    options: dict[str, Any] = Field(
        default_factory=dict, description="Each model's options, under its name."
    )
    origins: (
        Annotated[int, Field(ge=1, le=MAX_ORIGINS)]
        | Annotated[list[dt.date], Field(min_length=1, max_length=MAX_ORIGINS)]
        | None
    ) = Field(
        None,
        description="The last dates of data to forecast from, or how many recent ones to pick. "
        f"Default: up to {USUAL_ORIGINS}, at most a week apart in daily data.",
    )
