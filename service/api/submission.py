"""What a POST brings: its settings, and its series as JSON, as a bundled table or as a file."""

import re
from collections.abc import Callable
from typing import Any, TypeVar

from fastapi import Request

from service import pacing
from service.api import multipart, parameters
from service.api.context import Services
from service.datasets import get_dataset
from service.errors import InputError, TooLargeError
from service.formats.inputs.assembly.json_series import read_member, read_series
from service.formats.inputs.containers import json_text
from service.formats.inputs.limits import MAX_SERIES
from service.operations import footprint
from service.operations.base import Batch, Data, Operation, Result
from service.validation import refuse_unknown

T = TypeVar("T")
ResultT = TypeVar("ResultT", bound=Result)

_STARTS_AS_JSON = re.compile(rb"(\xef\xbb\xbf)?\s*\{")
_DHIS2_FIELDS = {"dataValues", "dataValueSets", "rows"}


class Submission:
    def __init__(self, request: Request, body: bytes, always_file: bool) -> None:
        pacing.need("input", 2 * len(body))
        query = request.query_params.multi_items()
        media_type, _, rest = request.headers.get("content-type", "").partition(";")
        if (media_type := media_type.strip().lower()) == "multipart/form-data":
            body, form = multipart.split(f"{media_type};{rest}", body)
            query, always_file = query + form, True
        pacing.need("input", footprint.of_reading(body), at_least=True)
        self.fields = parameters.decode(query)
        """The settings, from the query and the body together."""
        self._file: bytes | None = None
        self._series: Any = None
        self._dataset: Any = None
        if always_file or (given := _json_request(media_type, body)) is None:
            self._file = body
        else:
            self._take_json(given)

    @property
    def is_list(self) -> bool:
        return isinstance(self._series, list)

    def to(
        self, operation: Operation[Any, ResultT], *, many: bool = True, later: bool = False
    ) -> ResultT:
        """The operation's result. Without `many`, a list must hold one series."""
        if self._file is None:
            refuse_unknown(self.fields, ["series", "dataset", *operation.request.model_fields])
        return operation(self.data(many), self.fields, later)

    def settings_alone(self) -> dict[str, Any]:
        if (self._file, self._series, self._dataset) != (None, None, None):
            raise InputError("invalid_request", "Only settings go here. Send a table with PUT.")
        return self.fields

    def data(self, many: bool = True) -> Data:
        return self._batch(many) if self._file is None else self._file

    def _batch(self, many: bool) -> Batch:
        if (self._series is None) == (self._dataset is None):
            raise InputError(
                "invalid_request", "Give either `series` or `dataset`, or send a file."
            )
        if self._dataset is not None:
            return [get_dataset(str(self._dataset)).series]
        if not self.is_list:
            return [read_series(self._series)]
        if not many and len(self._series) != 1:
            raise InputError(
                "invalid_request", "`series` must be one series here. POST /forecast takes many."
            )
        if not many:
            return [read_series(self._series[0])]
        _check_count(len(self._series))
        batch = [read_member(given, at) for at, given in enumerate(pacing.paced(self._series))]
        self._series.clear()  # As Python lists it takes several times the memory of the arrays.
        return batch

    def _take_json(self, given: dict[str, Any]) -> None:
        self._series = given.pop("series", None)
        parameters.check_size(given)
        for name, value in given.items():
            if self.fields.setdefault(name, value) != value:
                raise InputError(
                    "invalid_request", f"`{name[:60]}` is in both body and query; give it once."
                )
        self._dataset = self.fields.pop("dataset", None)


async def process(
    request: Request, shared: Services, handle: Callable[[Submission], T], always_file: bool = False
) -> T:
    """Receive the body; then parse it and `handle` it, off the event loop."""
    async with shared.gate.body(request) as body:
        return await shared.gate.run(lambda: handle(Submission(request, body, always_file)))


def _check_count(count: int) -> None:
    if not count:
        raise InputError("no_series", "`series` is empty; send at least one.")
    if count > MAX_SERIES:
        raise TooLargeError(
            "too_many_series",
            f"There are {count:,} series, and the limit is {MAX_SERIES:,} a request. Send them in "
            "parts.",
        )


def _json_request(media_type: str, body: bytes) -> dict[str, Any] | None:
    """None for a file. The content tells which it is, since curl calls everything a form."""
    if not body:
        return {}
    if not (media_type.endswith("json") or _STARTS_AS_JSON.match(body)):
        if media_type == "application/x-www-form-urlencoded" and not re.search(rb"[\r\n]", body):
            raise InputError(
                "empty_file", "The file has no line ends. With curl, use --data-binary and not -d."
            )
        return None
    if not isinstance(given := json_text.load(body), dict):
        raise InputError("invalid_request", 'The body must be an object, as in {"series": …}.')
    return None if _DHIS2_FIELDS & given.keys() else given
