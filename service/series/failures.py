"""A series that could not be read or forecast, in the place of its result."""

from dataclasses import dataclass

from typing_extensions import TypedDict

from service.errors import EpicurveError


class ErrorDetail(TypedDict):
    code: str
    message: str


def error_detail(error: EpicurveError) -> ErrorDetail:
    return ErrorDetail(code=error.code, message=error.detail)


class FailureReply(TypedDict):
    name: str
    error: ErrorDetail


@dataclass(frozen=True)
class Failure:
    """A series that could not be read or forecast."""

    name: str
    error: EpicurveError

    def to_dict(self) -> FailureReply:
        return FailureReply(name=self.name, error=error_detail(self.error))
