"""The settings that a monitor keeps from one version to the next, named as beside a table."""

from collections.abc import Mapping
from typing import Any

from service.notices import Notice, notice
from service.operations.requests import MonitorRequest, beside_table
from service.series import COUNTS

_NOT_REMEMBERED = {"as_of", "format", "accept_changes"}
_STATED_DELAY = {"completeness", "incomplete"}
_ALTERNATIVES = (_STATED_DELAY, {"threshold", "threshold_per_100k"})
_COUNT_COLUMNS = {"mapping", *(f"{count}_column" for count in COUNTS)}


def merged(remembered: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """A setting that is given as null or empty is forgotten."""
    lapsed = {name for names in _ALTERNATIVES if given.keys() & names for name in names}
    if given.get("value_columns") or any(map(given.get, _COUNT_COLUMNS)):
        lapsed |= _COUNT_COLUMNS if given.get("value_columns") else {"value_columns"}
    if given.get("model", remembered.get("model")) != remembered.get("model"):
        lapsed |= {"options", "scenario"}
    kept = {name: value for name, value in remembered.items() if name not in lapsed}
    return {
        name: value
        for name, value in {**kept, **given}.items()
        if value not in (None, "", [], [""])
    }


def for_version(
    remembered: Mapping[str, Any], given: Mapping[str, Any], knows_delay: bool
) -> tuple[dict[str, Any], list[Notice]]:
    """What was once said of the last periods gives way to a delay that has been learned."""
    settings = {k: v for k, v in merged(remembered, given).items() if k not in _NOT_REMEMBERED}
    stated = [name for name in _STATED_DELAY if settings.get(name) and name not in given]
    if not (stated and knows_delay and settings.get("max_delay") != 0):
        return settings, []
    del settings[stated[0]]
    message = f"The delay is now learned from the versions, so `{stated[0]}` was forgotten."
    return settings, [notice("delay_learned", message, severity="info")]


def for_series(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Series come with no reader, so `kind` is the forecast's."""
    own = {beside_table(name): name for name in MonitorRequest.model_fields}
    return {own[name]: value for name, value in settings.items() if name in own}
