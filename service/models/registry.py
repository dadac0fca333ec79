"""Every model, by name."""

from typing import Any

from service.errors import NotFoundError
from service.models.auto import Auto
from service.models.base import Model
from service.models.baseline import Baseline
from service.models.curves import growth
from service.models.curves.controlled_growth import ControlledGrowth
from service.models.curves.exponential import Awareness, Exponential, GeneralizedExponential
from service.models.curves.power_law import PowerLaw, Quadratic
from service.models.curves.sir import Sir, SirSwitch
from service.models.curves.sir_exact import SirExact
from service.models.curves.two_phase import TwoPhase
from service.models.renewal import Renewal

_ALL: list[Model[Any]] = [
    Auto(),
    Baseline(),
    Renewal(),
    growth.GeneralizedGrowth(),
    growth.Logistic(),
    growth.GeneralizedLogistic(),
    growth.Richards(),
    growth.Gompertz(),
    Exponential(),
    GeneralizedExponential(),
    Awareness(),
    Sir(),
    SirSwitch(),
    SirExact(),
    Quadratic(),
    PowerLaw(),
    TwoPhase(),
    ControlledGrowth(),
]
MODELS: dict[str, Model[Any]] = {model.name: model for model in _ALL}


def get_model(name: str) -> Model[Any]:
    if name not in MODELS:
        raise NotFoundError(
            "unknown_model", f"There is no model {name[:60]!r}. Known: {', '.join(MODELS)}."
        )
    return MODELS[name]
