"""What the service has to offer: its models and its bundled tables."""

from typing import Any, Literal, NotRequired

from fastapi import APIRouter, Depends, Response
from typing_extensions import TypedDict

from service.api.parameters import no_query
from service.api.replies import json_reply
from service.datasets import Dataset, all_datasets, get_dataset
from service.models.base import Model
from service.models.levers import Lever
from service.models.registry import MODELS
from service.series import Count, Period

router = APIRouter(tags=["data"], dependencies=[Depends(no_query)])


class LeverEntry(TypedDict):
    """What `scenario` may change: a number within limits, or a date."""

    name: str
    type: Literal["number", "date"]
    description: str
    minimum: NotRequired[float]
    maximum: NotRequired[float]


class ModelEntry(TypedDict):
    """`needs` are the counts required whatever the target; `parameters` can be fixed."""

    name: str
    title: str
    equation: str
    source: str
    needs: list[Count]
    usual_target: Count
    periods: list[Period]
    parameters: list[str]
    levers: list[LeverEntry]
    minimum_points: int
    options_schema: dict[str, Any]


class DatasetEntry(TypedDict):
    name: str
    title: str
    source: str
    notes: str
    counts: list[Count]
    start: str
    end: str
    points: int


# Plain functions, which FastAPI runs in a thread.
@router.get("/models", summary="List the models")
def list_models() -> Response:
    return json_reply({"models": [_model_entry(model) for model in MODELS.values()]})


@router.get("/datasets", summary="List the bundled tables")
def list_datasets() -> Response:
    return json_reply({"datasets": [_dataset_entry(each) for each in all_datasets().values()]})


@router.get("/datasets/{name}", summary="Read a bundled table")
def read_dataset(name: str) -> Response:
    """Its `series` is ready to post."""
    dataset = get_dataset(name)
    return json_reply({**_dataset_entry(dataset), "series": dataset.series.to_dict()})


def _model_entry(model: Model[Any]) -> ModelEntry:
    return ModelEntry(
        name=model.name,
        title=model.title,
        equation=model.equation,
        source=model.source,
        needs=list(model.needs),
        usual_target=model.usual_target,
        periods=list(model.periods),
        parameters=list(model.parameter_names),
        levers=[_lever_entry(name, lever) for name, lever in model.levers.items()],
        minimum_points=model.minimum_points(model.options_type()),
        options_schema=model.options_type.model_json_schema(),
    )


def _lever_entry(name: str, lever: Lever) -> LeverEntry:
    entry = LeverEntry(name=name, type="date", description=lever.description)
    if lever.limits:
        entry["type"], (entry["minimum"], entry["maximum"]) = "number", lever.limits
    return entry


def _dataset_entry(dataset: Dataset) -> DatasetEntry:
    series = dataset.series
    return DatasetEntry(
        name=dataset.name,
        title=dataset.title,
        source=dataset.source,
        notes=dataset.notes,
        counts=list(series.counts),
        start=str(series.dates[0]),
        end=str(series.dates[-1]),
        points=len(series.dates),
    )
