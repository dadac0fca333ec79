"""What can be asked of a fit and of a forecast."""

import datetime as dt
import re
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from service.errors import InputError
from service.limits import MAX_COUNT, MAX_HORIZON, MAX_QUANTILES
from service.series import Count, Gaps, Kind, Period

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
Probability = Annotated[float, Field(gt=0, lt=1)]
SettingsT = TypeVar("SettingsT", bound=BaseModel)

_FORM_LABEL = re.compile(r"|constrained-\w+|(list|function-\w+)\[.*\]|GammaInterval")


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class DataSettings(_Strict):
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
    seed: int = Field(0, ge=0, le=2**32 - 1, description="The same seed gives the same numbers.")
    level: Probability = Field(0.95, description="Coverage of `lower` to `upper`.")


class ForecastSettings(PathSettings):
    """What to read off the sample paths."""

    quantiles: list[Probability] = Field([0.25, 0.75], max_length=MAX_QUANTILES)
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


def parse(kind: type[SettingsT], values: Any, where: str = "") -> SettingsT:
    """Validate settings, raising an `InputError` that names each wrong field."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        found = [(_field_name((where, *e["loc"])), e) for e in error.errors()[:20]]
    # A field of several forms fails in each; the form that was meant has more to say than "type".
    explained = [field for field, e in found if not e["type"].endswith("_type")]
    causes = [
        f"`{field}`: {e['msg'].removeprefix('Value error, ')}"
        for field, e in found
        if not (e["type"].endswith("_type") and any(_within(other, field) for other in explained))
    ]
    raise InputError("invalid_request", "; ".join(causes[:5]) + ".")


def _field_name(location: tuple[str | int, ...]) -> str:
    """Without the labels that pydantic gives to the forms of a union."""
    return ".".join(part for part in map(str, location) if not _FORM_LABEL.fullmatch(part))


def _within(inner: str, outer: str) -> bool:
    return f"{inner}.".startswith(f"{outer}.")
