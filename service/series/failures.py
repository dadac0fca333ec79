"""A series that could not be read or forecast, in the place of its result."""

from dataclasses import dataclass, field
from typing import Any, NotRequired, Protocol

from typing_extensions import TypedDict

from service.errors import EpicurveError, InputError
from service.series.tags import Tags


class ErrorDetail(TypedDict):
    code: str
    message: str


def error_detail(error: EpicurveError) -> ErrorDetail:
    return ErrorDetail(code=error.code, message=error.detail)


class FailureReply(TypedDict):
    name: str
    label: NotRequired[str]
    tags: NotRequired[Tags]
    error: ErrorDetail


class Named(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def label(self) -> str | None: ...

    @property
    def tags(self) -> Tags: ...


@dataclass(frozen=True)
class Failure:
    """A series that could not be read or forecast."""

    name: str
    error: EpicurveError
    tags: Tags = field(default_factory=dict)
    label: str | None = None

    @property
    def title(self) -> str:
        return self.label or self.name

    @classmethod
    def of(cls, what: Named, error: EpicurveError) -> "Failure":
        return cls(what.name, error, what.tags, what.label)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Failure":
        error = InputError(stored["error"]["code"], stored["error"]["message"])
        return cls(stored["name"], error, stored.get("tags", {}), stored.get("label"))

    def to_dict(self) -> FailureReply:
        reply = FailureReply(name=self.name, error=error_detail(self.error))
        if self.label:
            reply["label"] = self.label
        if self.tags:
            reply["tags"] = self.tags
        return reply
