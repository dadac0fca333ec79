"""Which levers a scenario moves, checked against those that the model has."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

from pydantic import Field, create_model

from service.errors import InputError
from service.models.base import Model
from service.models.levers import FROM, Changes
from service.models.registry import MODELS
from service.validation import parse


def changes_of(model: Model[Any], given: Mapping[str, Any]) -> Changes:
    """The checked values of a request's `scenario`."""
    if not model.levers:
        able = ", ".join(name for name, other in MODELS.items() if other.levers)
        detail = f"{model.name} has nothing that a `scenario` can change. These have: {able}."
        raise InputError("no_levers", detail)
    given = dict(given)
    if isinstance(given.get("fixed"), dict):  # As parameters are written in `options`.
        given = given.pop("fixed") | given
    if unknown := [name for name in given if name not in model.levers]:
        raise InputError(
            "unknown_lever",
            f"`scenario` names {unknown[0][:60]!r}, which is no lever of {model.name}. It can "
            f"change: {', '.join(model.levers)}.",
        )
    fields: dict[str, Any] = {
        name: (float, Field(ge=limits[0], le=limits[1])) if limits else (dt.date, ...)
        for name in given
        for limits in [model.levers[name].limits]
    }
    changes: Changes = parse(create_model("Scenario", **fields), given, "scenario").model_dump()
    for name in changes:
        if (other := model.levers[name].instead_of) in changes:
            raise InputError("invalid_request", f"`scenario.{name}` settles {other}; give one.")
    if not changes.keys() - {FROM}:
        others = " or ".join(name for name in model.levers if name != FROM)
        raise InputError("invalid_request", f"`scenario` changes nothing. Give it {others}.")
    return changes
