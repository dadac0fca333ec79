"""What can be asked of a fit, a forecast and a backtest."""

import datetime as dt
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from service.errors import InputError
from service.limits import MAX_COUNT, MAX_HORIZON
from service.nowcasting.settings import LateSettings, Level, Quantiles, Seed, Strict
from service.series import Count, Gaps, Kind, Period
from service.series.sums.settings import SumSettings

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
REFERENCE = "baseline"
MAX_ORIGINS = 1000
USUAL_ORIGINS = 10
_MAX_MODELS = 50


class DataSettings(LateSettings):
    """Which part of a series to model."""

    target: Count | None = Field(
        None, description="The count to model. Default: the only one, else the model's usual one."
    )
    start: dt.date | None = Field(None, description="Leave out dates before this one.")
    end: dt.date | None = Field(None, description="Leave out dates after this one.")
    gaps: Gaps | None = Field(
        None,
        description="What unreported dates mean: `missing` (default), `zero`, `accumulate` "
        "(the next report holds them), or `unreported` (missing, even if the gaps are regular).",
    )


class PathSettings(Strict):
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
    seed: Seed = 0
    level: Level = 0.95


class ForecastSettings(PathSettings):
    """What to read off the sample paths."""

    quantiles: Quantiles = Field([0.25, 0.75])
    kind: Kind | None = Field(None, description="New counts or totals. Default: as the input.")
    threshold: float | None = Field(
        None,
        ge=0,
        le=MAX_COUNT,
        description="Report the chance that the forecast count, in its `kind` and `period`, "
        "exceeds this.",
    )
    threshold_per_100k: float | None = Field(
        None, ge=0, le=1e5, description="In place of `threshold`: one for each `population`."
    )
    threshold_date: dt.date | None = Field(
        None, description="The date by which `threshold` is passed. Default: the last forecast."
    )
    stay_days: float | None = Field(
        None,
        ge=0.1,
        le=120,
        description="The mean stay in hospital. A series without `occupancy` then gets a forecast "
        "of beds in use, from that of its admissions.",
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

    @model_validator(mode="after")
    def _one_threshold(self) -> Self:
        if self.threshold is not None and self.threshold_per_100k is not None:
            raise InputError(
                "invalid_request", "Give `threshold` or `threshold_per_100k`, not both."
            )
        return self


class BacktestSettings(SumSettings, DataSettings, PathSettings):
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
