"""The server's settings, read from EPICURVE_* environment variables."""

import importlib.util
import os
from typing import Annotated, Any, Literal

from platformdirs import user_data_path
from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from service.errors import EpicurveError

PREFIX = "EPICURVE_"
MEGABYTE = 2**20
CommaSeparated = Annotated[list[str], NoDecode]


def _default_database() -> str:
    return f"sqlite:///{user_data_path('epicurve', appauthor=False) / 'epicurve.db'}"


class Config(BaseSettings):
    """docs/operations.md describes each setting."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    database_url: str = Field(default_factory=_default_database, repr=False)
    retention_days: float | None = Field(default=None, gt=0, le=36_500)
    api_keys: CommaSeparated = Field(default=[], repr=False)
    cors_origins: CommaSeparated = []
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    max_body_mb: int = Field(default=64, ge=1, le=512)
    max_request_work: int = Field(default=60_000, ge=1)
    max_running_requests: int = Field(default=4, ge=1)
    max_waiting_requests: int = Field(default=32, ge=0)

    dask_scheduler: str | None = None
    job_workers: int = Field(default_factory=lambda: min(os.cpu_count() or 1, 4), ge=0)
    job_lease_seconds: float = Field(default=10, ge=1)
    max_waiting_jobs: int = Field(default=100, ge=1)

    @field_validator("api_keys", "cors_origins", mode="before")
    @classmethod
    def _split(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        # Something was meant to be there: reading "," as "no keys" would open the server.
        if not (items := [item.strip() for item in given.split(",") if item.strip()]):
            raise ValueError("it lists nothing; give comma-separated values, or unset it")
        return items

    @field_validator("dask_scheduler")
    @classmethod
    def _has_dask(cls, address: str | None) -> str | None:
        if address and importlib.util.find_spec("distributed") is None:
            raise ValueError("install epicurve with its `dask` extra")
        return address

    @field_validator("log_level", mode="before")
    @classmethod
    def _in_any_case(cls, given: Any) -> Any:
        return str(given).lower()


def load_config() -> Config:
    """The environment's settings. The error for a bad one leaves out its value, a secret maybe."""
    try:
        return Config()
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        raise bad_setting(str(first["loc"][0]), cause) from None


def unknown_settings() -> list[str]:
    """Not an error, since Kubernetes sets such variables for a service that is named epicurve."""
    known = {f"{PREFIX}{name.upper()}" for name in Config.model_fields}
    return sorted(name for name in os.environ if name.startswith(PREFIX) and name not in known)


def bad_setting(name: str, cause: str) -> EpicurveError:
    return EpicurveError("invalid_setting", f"{PREFIX}{name.upper()}: {cause}.")
