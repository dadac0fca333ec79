"""The settings of each operation. Flags, query parameters and keywords are made from these."""

from typing import Any, Literal

from pydantic import Field

from service.forecasting.settings import BacktestSettings, DataSettings, ForecastSettings
from service.formats.outputs.settings import LogScale, PlainSettings, Samples, WriteSettings
from service.models.base import PATHS
from service.nowcasting.settings import NowcastSettings
from service.series import Count
from service.series.sums.settings import SumSettings
from service.surveillance.settings import AlertSettings

OUTPUT_KIND = "output_kind"
"""The forecast's `kind` when a table is sent, since `kind` then says what the table holds."""


class ReadRequest(PlainSettings):
    target: Count | None = Field(None, description="The count, if the file does not name it.")
    revisions: bool = Field(
        False, description="Give every report, with `reported` or `version`, and not only the sums."
    )


class ModelRequest(WriteSettings, ForecastSettings, DataSettings):
    """How to fit a model, what to forecast from it, and how to write that."""

    options: dict[str, Any] | None = Field(
        None, description="The model's own options, as GET /models lists them."
    )


class ForecastRequest(ModelRequest):
    model: str = Field("auto", description="A name from GET /models.")


class BatchRequest(SumSettings, ForecastRequest):
    total: bool = Field(False, description="Also forecast the sum of the places.")


class MonitorRequest(BatchRequest):
    """`as_of` dates this version, and is today by default. The other settings are remembered."""

    accept_changes: bool = Field(
        False, description="Store this version even if it looks like another table."
    )


class NowcastRequest(SumSettings, NowcastSettings):
    """What to read off a nowcast's paths, and how to write that."""

    format: Literal["json", "csv", "samples", "svg", "png"] = "json"
    samples: Samples = PATHS
    log_scale: LogScale = False


class AlertRequest(SumSettings, AlertSettings):
    """Which periods to judge, and how to write that."""

    format: Literal["json", "csv", "svg", "png"] = "json"
    log_scale: LogScale = False


class BacktestRequest(PlainSettings, BacktestSettings):
    """Which models to compare, and on which past forecasts."""


def beside_table(name: str) -> str:
    """What a request's field is called when the reader's settings stand beside it."""
    return OUTPUT_KIND if name == "kind" else name
