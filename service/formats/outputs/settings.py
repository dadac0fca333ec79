"""What can be asked of an output."""

import datetime as dt
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from service.models.base import PATHS

Format = Literal["json", "csv", "hubverse", "dhis2", "samples", "svg", "png", "html", "xlsx"]
_Label = Annotated[str, Field(min_length=1, max_length=200)]
LogScale = Annotated[bool, Field(description="svg and png: a logarithmic axis of counts.")]
Samples = Annotated[int, Field(ge=1, le=PATHS, description="samples: how many paths to write.")]
_SATURDAY = 5


class PlainSettings(BaseModel):
    """The format of a result that is no forecast."""

    model_config = ConfigDict(extra="forbid")

    format: Literal["json", "csv", "svg", "png"] = "json"
    log_scale: LogScale = False


class WriteSettings(BaseModel):
    """The format of a forecast, and what that format needs to know."""

    model_config = ConfigDict(extra="forbid")

    format: Format = "json"
    title: _Label | None = Field(
        None, description="html and xlsx: the report's heading. Default: the monitor's name."
    )
    disease: _Label | None = Field(
        None, description="html and xlsx: what the table is of, if its series have no such tag."
    )
    hub_target: _Label | Annotated[list[_Label], Field(max_length=20)] | None = Field(
        None, description="hubverse: the target's name, such as `wk inc flu hosp`, or several."
    )
    hub_location: _Label | None = Field(
        None, description="hubverse: the location of a single series. Default: its name."
    )
    hub_tasks: dict[str, Any] | None = Field(
        None, description="hubverse: the hub's tasks.json. Only what it allows is written."
    )
    hub_samples: int | None = Field(
        None, ge=1, le=PATHS, description="hubverse: also write this many sample paths."
    )
    hub_peaks: bool = Field(
        False, description="hubverse: also write the season's peak height and peak week."
    )
    hub_rate_change: bool = Field(
        False, description="hubverse: also write FluSight's five categories of the rate's change."
    )
    reference_date: dt.date | None = Field(
        None,
        description="hubverse: the round's Saturday. Default: the one after the last full week.",
    )
    data_element: _Label | None = Field(
        None, description="dhis2: the UID of the data element that takes the median."
    )
    lower_element: _Label | None = Field(
        None, description="dhis2: the UID of the data element that takes `lower`."
    )
    upper_element: _Label | None = Field(
        None, description="dhis2: the UID of the data element that takes `upper`."
    )
    category_option_combo: _Label | None = Field(None, description="dhis2: set on every value.")
    attribute_option_combo: _Label | None = Field(None, description="dhis2: set on every value.")
    org_unit: _Label | None = Field(
        None, description="dhis2: the organisation unit of a single series. Default: its name."
    )
    curve: _Label | None = Field(
        None,
        description="csv, svg and png: write this curve of the model, such as `Rt` or `fitted`, in "
        "place of the forecast. json: add it.",
    )
    samples: Samples = PATHS
    log_scale: LogScale = False

    @field_validator("reference_date")
    @classmethod
    def _on_saturday(cls, date: dt.date | None) -> dt.date | None:
        if date is not None and date.weekday() != _SATURDAY:
            raise ValueError(f"{date} is not a Saturday")
        return date

    @property
    def hub_targets(self) -> list[str]:
        return [self.hub_target] if isinstance(self.hub_target, str) else self.hub_target or []

    @property
    def splittable(self) -> bool:
        """Whether a batch can be written in parts. Pictures and reports are made at once."""
        return self.format not in ("svg", "png", "html", "xlsx")
