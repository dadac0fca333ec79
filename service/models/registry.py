"""Every model, by name."""

from typing import Any

from service.errors import NotFoundError
from service.models.base import Model
from service.models.baseline import Baseline

_ALL: list[Model[Any]] = [
    Baseline(),
]
MODELS: dict[str, Model[Any]] = {model.name: model for model in _ALL}


def get_model(name: str) -> Model[Any]:
    if name not in MODELS:
        raise NotFoundError(
            "unknown_model", f"There is no model {name[:60]!r}. Known: {', '.join(MODELS)}."
        )
    return MODELS[name]
