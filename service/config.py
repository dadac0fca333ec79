"""The server's settings, read from EPICURVE_* environment variables."""

import importlib.util
import os
import re
from typing import Annotated, Any, Literal

from platformdirs import user_data_path
from pydantic import Field, ValidationError, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from service.errors import EpicurveError

PREFIX = "EPICURVE_"
MEGABYTE = 2**20
_URL = r"^https?://[!-~]+$"
_KEY_NAME = r"[A-Za-z0-9_.-]{1,50}"
CommaSeparated = Annotated[list[str], NoDecode]
BODIES_HELD = 6
"""How many bodies of the largest size may be in a worker's memory together."""
IDLE_MB = 256
"""What a worker takes by itself, with every library loaded."""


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
    named_keys: CommaSeparated = Field(default=[], repr=False)
    cors_origins: CommaSeparated = []
    root_path: str = ""
    shutdown_seconds: int = Field(default=20, ge=1)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    max_body_mb: int = Field(default=64, ge=1, le=512)
    max_memory_mb: int | None = None
    max_request_work: int = Field(default=60_000, ge=1)
    max_running_requests: int = Field(default=4, ge=1)
    max_waiting_requests: int = Field(default=32, ge=0)

    dask_scheduler: str | None = None
    job_workers: int = Field(default_factory=lambda: min(os.cpu_count() or 1, 4), ge=0)
    job_lease_seconds: float = Field(default=10, ge=1)
    max_waiting_jobs: int = Field(default=100, ge=1)

    chap_open: bool = False
    chap_own_url: str | None = Field(default=None, pattern=_URL)
    chap_revision: str | None = Field(default=None, pattern=r"^[0-9a-f]{7,40}$")
    chap_server: str | None = Field(default=None, pattern=_URL)
    chap_service_key: str | None = Field(default=None, pattern=r"^[ -~]+$", repr=False)

    @property
    def has_keys(self) -> bool:
        return bool(self.api_keys or self.named_keys)

    @property
    def computing_bytes(self) -> int:
        """The memory that is left for the work of requests, beside their bodies."""
        whole = self.max_memory_mb or max(2048, 512 + 24 * self.max_body_mb)
        return (whole - IDLE_MB - BODIES_HELD * self.max_body_mb) * MEGABYTE

    @field_validator("api_keys", "named_keys", "cors_origins", mode="before")
    @classmethod
    def _split(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        # Something was meant to be there: reading "," as "no keys" would open the server.
        if not (items := [item.strip() for item in given.split(",") if item.strip()]):
            raise ValueError("it lists nothing; give comma-separated values, or unset it")
        return items

    @field_validator("named_keys")
    @classmethod
    def _named(cls, entries: list[str]) -> list[str]:
        names: dict[str, str] = {}
        for entry in entries:
            name, _, key = (part.strip() for part in entry.partition("="))
            # A bare key in base64 ends in "=", and must not pass for a name with the key "=".
            if not re.fullmatch(_KEY_NAME, name) or not key.strip("="):
                raise ValueError(
                    "write each as NAME=KEY, where the name has up to 50 letters, digits, dots, "
                    "hyphens and underscores"
                )
            if names.setdefault(key, name) != name:
                raise ValueError("one key has two names; give each name a key of its own")
        return entries

    @field_validator("root_path")
    @classmethod
    def _is_path(cls, path: str) -> str:
        if not re.fullmatch(r"(/[A-Za-z0-9._~-]+)*/?", path):
            raise ValueError("write it as a path that needs no escapes, such as /epicurve")
        return path.rstrip("/")

    @field_validator("max_memory_mb")
    @classmethod
    def _holds_bodies(cls, whole: int | None, others: ValidationInfo) -> int | None:
        least = 2 * IDLE_MB + BODIES_HELD * others.data.get("max_body_mb", 0)
        if whole is not None and whole < least:
            raise ValueError(f"give at least {least}, or lower {PREFIX}MAX_BODY_MB")
        return whole

    @field_validator("chap_server")
    @classmethod
    def _can_register(cls, url: str | None, others: ValidationInfo) -> str | None:
        given = others.data
        if url and not (given.get("chap_own_url") and given.get("chap_revision")):
            raise ValueError(f"it needs {PREFIX}CHAP_OWN_URL and {PREFIX}CHAP_REVISION too")
        if (
            url
            and (given.get("api_keys") or given.get("named_keys"))
            and not given.get("chap_open")
        ):
            raise ValueError(f"CHAP sends no key, so set {PREFIX}CHAP_OPEN to true")
        return url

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
