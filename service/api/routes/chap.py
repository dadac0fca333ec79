"""CHAP's model contract. All work is done inside the POST, so a job has ended once it has an id."""

import datetime as dt
import logging
from collections.abc import Callable
from typing import Any

import orjson
from fastapi import APIRouter, Depends, Request, Response
from pydantic import BaseModel, Field
from ulid import ULID

from service import pacing
from service.api import parameters
from service.api.context import Services, Shared, stored
from service.api.replies import json_reply
from service.chap import info, prediction
from service.chap.frames import Frame
from service.chap.prediction import Options
from service.errors import NotFoundError, TooLargeError
from service.formats.inputs.containers import json_text
from service.storage.chap import ChapStore
from service.validation import parse

logger = logging.getLogger(__name__)
_LARGEST_CONFIG = 16_000
_SWELLING = 20
"""A frame's memory, once parsed and checked, over the size of its text."""


async def _is_open(shared: Shared) -> None:
    if shared.config.has_keys and not shared.config.chap_open:
        raise NotFoundError(
            "chap_closed",
            "CHAP sends no key, so /chap is off on a server with keys. EPICURVE_CHAP_OPEN=true "
            "opens it to whoever can reach this port.",
        )


router = APIRouter(prefix="/chap", dependencies=[Depends(_is_open)], include_in_schema=False)


class _NewConfig(BaseModel):
    name: str = Field(max_length=500)
    data: dict[str, Any] = Field(default_factory=dict)


class _Training(BaseModel):
    config_id: str


class _Prediction(BaseModel):
    artifact_id: str
    historic: Frame
    future: Frame


@router.get("/health")
async def chap_health() -> Response:
    return json_reply({"status": "healthy"})


@router.get("/api/v1/info")
async def chap_info(shared: Shared) -> Response:
    return json_reply(info.info(shared.config.chap_revision))


@router.get("/api/v1/configs/$schema")
async def chap_schema() -> Response:
    return json_reply(Options.model_json_schema())


@router.post("/api/v1/configs")
async def chap_add_config(request: Request, shared: Shared) -> Response:
    def add(store: ChapStore, body: Any) -> dict[str, Any]:
        given = parse(_NewConfig, body)
        parameters.check_size(given.data)
        if len(orjson.dumps(given.data)) > _LARGEST_CONFIG:
            raise TooLargeError("settings_too_large", "A config's `data` may take up to 16 kB.")
        parse(Options, given.data, "data")
        store.add("config", config := _new(name=given.name, data=given.data))
        return config

    return json_reply(await _handle(request, shared, add), 201)


@router.get("/api/v1/configs")
async def chap_configs(shared: Shared) -> Response:
    return json_reply([*map(orjson.Fragment, await stored(ChapStore(shared.database).configs))])


@router.get("/api/v1/configs/{id}")
async def chap_config(id: str, shared: Shared) -> Response:
    return json_reply(orjson.Fragment(await stored(ChapStore(shared.database).get, id, "config")))


@router.delete("/api/v1/configs/{id}")
async def chap_delete_config(id: str, shared: Shared) -> Response:
    await stored(ChapStore(shared.database).delete_config, id)
    return Response(status_code=204)


@router.post("/api/v1/ml/$train")
async def chap_train(request: Request, shared: Shared) -> Response:
    """Nothing is learned, since each prediction brings the whole history."""

    def train(store: ChapStore, body: Any) -> dict[str, Any]:
        started = _now()
        config = orjson.loads(store.get(parse(_Training, body).config_id, "config"))
        artifact = _artifact("ml_training_workspace", 0, config["id"], started, config["data"])
        store.add("training", artifact)
        return _accepted(artifact)

    return json_reply(await _handle(request, shared, train), 202)


@router.post("/api/v1/ml/$predict")
async def chap_predict(request: Request, shared: Shared) -> Response:
    def predict(store: ChapStore, body: Any) -> dict[str, Any]:
        started, asked = _now(), parse(_Prediction, body)
        trained = orjson.loads(store.get(asked.artifact_id, "training"))["data"]
        options, most_work = parse(Options, trained["content"]), shared.config.max_request_work
        frame, warnings = prediction.predict(asked.historic, asked.future, options, most_work)
        artifact = _artifact("ml_prediction", 1, trained["metadata"]["config_id"], started, frame)
        said = "\n".join(f"{one['code']}: {one['message']}" for one in warnings)
        if warnings:
            # CHAP has no field for warnings, and shows a model's standard error when debugging.
            artifact["data"]["metadata"]["stderr"] = said
            codes = [one["code"] for one in warnings]
            logger.warning("A forecast for CHAP has warnings.", extra={"cause": " ".join(codes)})
        store.add("prediction", artifact | {"parent_id": asked.artifact_id})
        return _accepted(artifact, said)

    return json_reply(await _handle(request, shared, predict), 202)


@router.get("/api/v1/jobs/{id}")
async def chap_job(id: str, shared: Shared) -> Response:
    await stored(ChapStore(shared.database).require, id, "training", "prediction")
    return json_reply({"id": id, "status": "completed"})


@router.get("/api/v1/artifacts/{id}")
async def chap_artifact(id: str, shared: Shared) -> Response:
    found = await stored(ChapStore(shared.database).get, id, "training", "prediction")
    return json_reply(orjson.Fragment(found))


async def _handle(
    request: Request, shared: Services, work: Callable[[ChapStore, Any], dict[str, Any]]
) -> dict[str, Any]:
    async with shared.gate.body(request) as body:

        def parsed() -> dict[str, Any]:
            pacing.need("input", _SWELLING * len(body))
            return work(ChapStore(shared.database), json_text.load(body))

        return await shared.gate.run(parsed)


def _now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


def _new(**fields: Any) -> dict[str, Any]:
    now = _now()
    return {"id": str(ULID()), "created_at": now, "updated_at": now, **fields}


def _artifact(
    kind: str, level: int, config_id: str, started: dt.datetime, content: Any
) -> dict[str, Any]:
    metadata = {"status": "success", "config_id": config_id, "started_at": started}
    metadata |= {"completed_at": _now(), "duration_seconds": (_now() - started).total_seconds()}
    return _new(level=level, data={"type": kind, "metadata": metadata, "content": content})


def _accepted(artifact: dict[str, Any], warnings: str = "") -> dict[str, Any]:
    message = f"It has ended. {warnings}".strip()
    return {"job_id": artifact["id"], "artifact_id": artifact["id"], "message": message}
