"""FastAPI's list of routes, with each operation's contract written into it."""

import json
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel, TypeAdapter

from service.api import parameters, problems
from service.api.openapi import contracts, examples
from service.api.openapi.contracts import Contract
from service.formats.inputs.settings import ReadSettings
from service.formats.outputs.output import WARNINGS_HEADER
from service.models.registry import MODELS
from service.operations.requests import beside_table

Json = dict[str, Any]

_DESCRIPTION = (
    "Fits epidemic models and forecasts counts, with prediction bands. Not a medical device.\n\n"
    "A POST takes a JSON request, or a file as its raw body or as a multipart upload. With a file "
    "the settings are query parameters. Errors are RFC 9457 problems with a stable `code`."
)
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_TEXT = {"type": "string"}
_BINARY = {"type": "string", "format": "binary"}
_NOT_HTTP = {
    "description": "From the HTTP server itself: not valid HTTP, or a URL over 64 KB.",
    "content": {"text/plain": {"schema": _TEXT}},
}


def build(app: FastAPI) -> Json:
    document = get_openapi(
        title=app.title, version=app.version, description=_DESCRIPTION, routes=app.routes
    )
    del document["paths"]["/fit/{model}"]
    fits = {f"/fit/{name}": {"post": _fit_operation(name)} for name in MODELS}
    document["paths"] |= fits  # Last, so that they do not bury the other routes.
    known = contracts.CONTRACTS | {_fit_id(n): contracts.for_fit(m) for n, m in MODELS.items()}
    types = [problems.Problem, *(t for c in known.values() for t in (c.reply, c.body) if t)]
    schemas, definitions = _schemas(types)
    operations = [one for path in document["paths"].values() for one in path.values()]
    for operation in operations:
        _describe(operation, known[operation["operationId"]], schemas)
    for definition in definitions.values():
        for field in definition.get("properties", {}).values():
            _plain(field)
    document["components"] = {
        "schemas": definitions,
        "parameters": _share(operations),
        "responses": {
            _status_name(status): _problem(status, schemas[problems.Problem])
            for status in sorted({status for c in known.values() for status in c.problems})
        }
        | {"NotHttp": _NOT_HTTP},
        "securitySchemes": {"key": {"type": "http", "scheme": "bearer"}},
    }
    return document


def _share(operations: list[Json]) -> Json:
    """Each parameter once. A name that has several meanings is told apart by an operation's."""
    shared: Json = {}
    for operation in operations:
        for at, parameter in enumerate(operation.get("parameters", [])):
            name = next((name for name, known in shared.items() if known == parameter), None)
            name = name or parameter["name"]
            if shared.setdefault(name, parameter) != parameter:
                shared[name := f"{name}_of_{operation['operationId']}"] = parameter
            operation["parameters"][at] = {"$ref": f"#/components/parameters/{name}"}
    return shared


def _plain(field: Json) -> Json:
    """With its default in words, or clients would send it, and overrule a remembered value."""
    field.pop("title", None)
    if (default := field.pop("default", None)) not in (None, [], {}, ""):
        shown = ",".join(map(str, default)) if isinstance(default, list) else default
        shown = shown if isinstance(shown, str) else json.dumps(shown)
        field["description"] = f"{field.get('description', '')} Default: {shown}.".strip()
    return field


def _fit_id(model: str) -> str:
    return f"fit_{model.replace('-', '_')}"


def _fit_operation(name: str) -> Json:
    model = MODELS[name]
    return {
        "tags": ["models"],
        "summary": f"Fit: {model.title}",
        "description": f"`{model.equation}`\n\n{model.source}",
        "operationId": _fit_id(name),
        "responses": {"201": {}},
    }


def _schemas(types: list[Any]) -> tuple[dict[Any, Json], Json]:
    found, shared = TypeAdapter.json_schemas(
        [(each, "validation", TypeAdapter(each)) for each in dict.fromkeys(types)],
        ref_template="#/components/schemas/{model}",
    )
    return {each: schema for (each, _), schema in found.items()}, shared["$defs"]


def _describe(operation: Json, contract: Contract, schemas: dict[Any, Json]) -> None:
    status = int(min(operation["responses"]))
    operation["responses"] = {str(status): _success(status, contract, schemas)} | {
        str(problem): {"$ref": f"#/components/responses/{_status_name(problem)}"}
        for problem in contract.problems
    }
    if contract.creates:
        operation["responses"]["201"] = _success(HTTPStatus.CREATED, contract, schemas)
    operation["responses"]["400"] = {"$ref": "#/components/responses/NotHttp"}
    if query := _query(contract):
        operation["parameters"] = [*operation.get("parameters", []), *query]
    if contract.takes_file:
        operation["requestBody"] = {"required": True, "content": _bodies(contract, schemas)}
    elif contract.body:
        content = {"application/json": {"schema": schemas[contract.body]}}
        operation["requestBody"] = {"required": True, "content": content}
    if HTTPStatus.UNAUTHORIZED in contract.problems:
        operation["security"] = [{"key": []}, {}]


def _success(status: int, contract: Contract, schemas: dict[Any, Json]) -> Json:
    reply: Json = {"description": HTTPStatus(status).phrase}
    if contract.reply:
        reply["content"] = {"application/json": {"schema": schemas[contract.reply]}}
    elif status != HTTPStatus.NO_CONTENT:
        reply["content"] = {"text/plain": {"schema": _TEXT}}
    if status in (HTTPStatus.CREATED, HTTPStatus.ACCEPTED):
        reply["headers"] = {"Location": {"description": "Where to read it.", "schema": _TEXT}}
    if contract.writes_formats:
        others = {"text/csv": _TEXT, "image/svg+xml": _TEXT, "image/png": _BINARY}
        others |= {"text/html": _TEXT, _XLSX: _BINARY}
        reply["content"] |= {media: {"schema": schema} for media, schema in others.items()}
        about = "With a `format` but json: the warnings and failed series, as a JSON list."
        reply.setdefault("headers", {})[WARNINGS_HEADER] = {"description": about, "schema": _TEXT}
    return reply


def _status_name(status: int) -> str:
    return f"Problem{status}"


def _problem(status: int, schema: Json) -> Json:
    return {
        "description": problems.title(status),
        "content": {problems.MEDIA_TYPE: {"schema": schema}},
    }


def _bodies(contract: Contract, schemas: dict[Any, Json]) -> Json:
    upload = {"type": "object", "properties": {"file": _BINARY}, "required": ["file"]}
    csv: Json = {"schema": _TEXT}
    if "bundled_table" not in contract.examples or "own_series" in contract.examples:
        csv["example"] = (
            examples.LATE_FILE if "late_reports" in contract.examples else examples.FILE
        )
    files = {"text/csv": csv, _XLSX: {"schema": _BINARY}, "multipart/form-data": {"schema": upload}}
    files["application/octet-stream"] = {"schema": _BINARY}
    if contract.body is None:
        dhis2 = {"type": "object", "description": "A DHIS2 dataValueSet or analytics reply."}
        return files | {"application/json": {"schema": dhis2}}
    named = {name: {"value": value} for name, value in contract.examples.items()}
    return {"application/json": {"schema": schemas[contract.body], "examples": named}} | files


def _query(contract: Contract) -> list[Json]:
    fields = {name: field for kind in contract.query for name, field in _fields(kind).items()}
    if contract.takes_file:
        fields = {beside_table(name): field for name, field in fields.items()}
        fields |= _fields(ReadSettings)
    return [_parameter(name, schema) for name, schema in fields.items()]


def _fields(kind: type[BaseModel]) -> Json:
    fields: Json = kind.model_json_schema()["properties"]
    return fields


def _parameter(name: str, schema: Json) -> Json:
    about = _plain(schema).pop("description", "")
    parameter: Json = {"name": name, "in": "query", "description": about}
    # A query has no null: a parameter is left out instead.
    if choices := [each for each in schema.pop("anyOf", []) if each != {"type": "null"}]:
        schema |= choices[0] if len(choices) == 1 else {"anyOf": choices}
    if name in parameters.JSON_TEXT:
        # Not as `content`, for which some generators of clients drop the whole operation.
        text = _TEXT | {"contentMediaType": "application/json"}
        return parameter | {"description": f"{about} As JSON text.".strip(), "schema": text}
    if name in parameters.COMMA_SEPARATED:
        parameter["explode"] = False
    if name in examples.QUERY:
        parameter["example"] = examples.QUERY[name]
    return parameter | {"schema": schema}
