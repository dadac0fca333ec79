"""What programs can rely on, read from the running code.

At a release, run `python -m tests.promises.surface > tests/promises/VERSION.txt`.

A surface gives each owner (a route, a command, a function) a set of facts, one line each:

    body.series.dates               this exists
    body.series.dates is required   a caller must give it
    reply.id is always there        a reply never leaves it out
    query.period = week             this value is one of its choices
"""

import inspect
import tempfile
from collections import defaultdict
from pathlib import Path

from typer.main import get_command
from typer.testing import CliRunner

import service
from service.cli.app import app
from service.config import Config
from tests.server import app_client

REQUIRED, ALWAYS = " is required", " is always there"
# Only docs/reference/python.md says which attributes are public, so these follow it.
DOCUMENTED = {
    "forecast": [
        *("paths", "dates", "quantiles", "chance_above", "trend", "peak", "tags", "sum_of"),
        *("warnings", "to_dict", "to_frame", "plot", "write", "content"),
    ],
    "failure": ["name", "error"],
    "error": ["code", "detail"],
}
UNDOCUMENTED = {"keyword notices"}
TABLE, MODEL = "china-outside-hubei", "baseline"


def extract():
    with tempfile.TemporaryDirectory() as folder, app_client(folder, job_workers=0) as client:
        document = client.get("/openapi.json").json()
        parts = [
            _routes(document),
            _catalogue(client),
            _commands(get_command(app), "epicurve"),
            _files(Path(folder), document),
            _settings(),
            _python(document),
        ]
        return {owner: set(facts) for part in parts for owner, facts in part}


def breaches(promised, present):
    """A line for each change that would break a program written for `promised`."""
    found = [f"{owner} is gone" for owner in promised.keys() - present.keys()]
    for owner in promised.keys() & present.keys():
        old, new = promised[owner], present[owner]
        found += [f"{owner}: lost `{fact}`" for fact in old - new if not fact.endswith(REQUIRED)]
        for fact in new - old:
            # An old program never sends a new object, so that may require what it likes.
            parent = fact.rpartition(".")[0]
            was_sent = parent in old or any(other.startswith(f"{parent}.") for other in old)
            if fact.endswith(REQUIRED) and (was_sent or "." not in parent):
                found.append(f"{owner}: now `{fact}`")
    return sorted(found)


def dumps(surface):
    """Each fact stands once, indented under all the owners that share it."""
    owners, groups = defaultdict(list), defaultdict(list)
    for owner in sorted(surface):
        for fact in surface[owner]:
            owners[fact].append(owner)
    for fact in sorted(owners):
        groups[tuple(owners[fact])].append(f"  {fact}")
    return "\n\n".join("\n".join([*names, *facts]) for names, facts in sorted(groups.items()))


def loads(text):
    surface = defaultdict(set)
    for group in text.split("\n\n"):
        lines = group.splitlines()
        for owner in (line for line in lines if not line.startswith(" ")):
            surface[owner].update(line.strip() for line in lines if line.startswith(" "))
    return dict(surface)


def _routes(document):
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield f"{method.upper()} {path}", _operation(operation, document)


def _operation(operation, document):
    for parameter in operation.get("parameters", []):
        parameter = _resolve(parameter, document)
        name = f"{parameter['in']}.{parameter['name']}"
        yield from _named(name, parameter.get("required"))
        for holder in parameter.get("content", {"": parameter}).values():
            yield from _fields(name, [holder["schema"]], REQUIRED, document)
    if body := operation.get("requestBody"):
        yield from _named("body", body.get("required"))
        for media_type, content in body["content"].items():
            yield f"body as {media_type}"
            name = "form" if media_type.startswith("multipart") else "body"
            yield from _fields(name, [content.get("schema", {})], REQUIRED, document)
    for status, reply in operation["responses"].items():
        reply = _resolve(reply, document)
        # Which refusals a route can give is no promise, but their shape is.
        name = "reply" if status.startswith("2") else "problem"
        if name == "reply":
            yield f"status {status}"
            yield from (f"header {header}" for header in reply.get("headers", {}))
        for media_type, content in reply.get("content", {}).items():
            yield f"{name} as {media_type}"
            yield from _fields(name, [content.get("schema", {})], ALWAYS, document)


def _fields(name, schemas, mark, document):
    """The facts below `name`, by path, since the names of schemas mean nothing to a program."""
    variants = [variant for schema in schemas for variant in _variants(schema, document)]
    for variant in variants:
        choices = [variant["const"]] if "const" in variant else variant.get("enum", [])
        yield from (f"{name} = {choice}" for choice in choices)
    for key, step in (("items", "[]"), ("additionalProperties", ".*")):
        if inner := [variant[key] for variant in variants if isinstance(variant.get(key), dict)]:
            yield from _fields(name + step, inner, mark, document)
    objects = [variant for variant in variants if "properties" in variant]
    for field in {field for variant in objects for field in variant["properties"]}:
        having = [variant for variant in objects if field in variant["properties"]]
        yield f"{name}.{field}"
        # A caller may pick the variant that asks for least.
        if all(field in v.get("required", []) for v in (objects if mark == REQUIRED else having)):
            yield f"{name}.{field}{mark}"
        inner = [variant["properties"][field] for variant in having]
        yield from _fields(f"{name}.{field}", inner, mark, document)


def _variants(schema, document):
    schema = _resolve(schema, document)
    if parts := schema.get("anyOf") or schema.get("oneOf"):
        return [variant for part in parts for variant in _variants(part, document)]
    return [schema]


def _resolve(node, document):
    if "$ref" not in node:
        return node
    *_, section, name = node["$ref"].split("/")
    return document["components"][section][name]


def _named(name, required):
    return [name, name + REQUIRED] if required else [name]


def _catalogue(client):
    """A model's options are in the body of its own route."""
    models, tables = (client.get(f"/{name}").json()[name] for name in ("models", "datasets"))
    yield "models", [f"model = {model['name']}" for model in models]
    yield "model parameters", [f"{m['name']}: {name}" for m in models for name in m["parameters"]]
    yield "datasets", [f"dataset = {table['name']}" for table in tables]


def _commands(command, name):
    facts, position = ["exists"], 0
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            position += 1
            facts += _named(f"argument {position}", parameter.required)
            continue
        flag = max(parameter.opts, key=len)
        facts += [*parameter.opts, *parameter.secondary_opts, *_named(flag, parameter.required)]
        facts += [f"{flag} may be repeated"] * parameter.multiple
        facts += [f"{flag} takes no value"] * parameter.is_flag
        # Values reach the settings as text, so only the help's placeholder lists the choices.
        if "|" in (parameter.metavar or ""):
            facts += [f"{flag} = {choice}" for choice in parameter.metavar.split("|")]
    yield name, facts + command.context_settings.get("help_option_names", [])
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {word}")


def _files(folder, document):
    """Each format that a command really writes, with its columns if it is CSV."""
    formats = ["table", *_query(document, "/forecast")["format"]["enum"]]
    needs = {
        "csv": ["--quantiles", "0.1", "--threshold", "100"],
        "samples": ["--samples", "2"],
        "hubverse": ["--hub-target", "inc case"],
        "dhis2": ["--data-element", "Abcdefghij1", "--org-unit", "Abcdefghij2"],
    }
    for command in (
        ["forecast", TABLE, "--model", MODEL],
        ["fit", MODEL, TABLE],
        ["backtest", TABLE, "--models", MODEL, "--origins", "1"],
        ["series", TABLE],
    ):
        facts = []
        for name in formats:
            file = folder / f"{command[0]}-{name}"
            extra = needs.get(name, []) if command[0] in ("forecast", "fit") else []
            asked = [*command, *extra, "--format", name, "--output", str(file)]
            if CliRunner().invoke(app, asked).exit_code == 0:
                facts.append(f"--format = {name}")
                if name in ("csv", "samples", "hubverse"):
                    columns = file.read_text().splitlines()[0].split(",")
                    facts += [f"{name} column {column}" for column in columns]
        yield f"output of epicurve {command[0]}", facts


def _query(document, path):
    parameters = [_resolve(p, document) for p in document["paths"][path]["post"]["parameters"]]
    return {parameter["name"]: parameter.get("schema", {}) for parameter in parameters}


def _settings():
    facts = []
    for field, about in Config.model_fields.items():
        name = (Config.model_config["env_prefix"] + field).upper()
        facts += _named(name, about.is_required())
        choices = getattr(about.annotation, "__args__", [])
        facts += [f"{name} = {choice}" for choice in choices if isinstance(choice, str)]
    yield "environment", facts


def _python(document):
    names = [name for name in service.__all__ if hasattr(service, name)]
    yield "import service", names
    series = service.dataset(TABLE)
    empty = service.Series(kind="incident", dates=["2024-03-01"], cases=[None])
    candidates = _query(document, "/forecast") | _query(document, "/backtest")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "counts.csv")
        file.write_text("date,new_cases\n2024-03-01,4\n2024-03-02,6\n2024-03-03,5\n")
        calls = {
            "read": lambda **more: service.read(file, **more),
            "fit": lambda **more: service.fit(series, MODEL, **more),
            "forecast": lambda **more: service.forecast(series, MODEL, **more),
            "forecast_many": lambda **more: service.forecast_many([series], MODEL, **more),
            "backtest": lambda **more: service.backtest(series, [MODEL], **{"origins": 1} | more),
        }
        for name in names:
            thing = getattr(service, name)
            if isinstance(thing, type) and issubclass(thing, Exception):
                bases = [base.__name__ for base in thing.__mro__ if base.__name__ in names]
                yield f"service.{name}", [f"is caught as {base}" for base in bases]
            elif name in calls:
                facts = [*_signature(thing), *_keywords(calls[name], candidates)]
                yield f"service.{name}", [*facts, *_result(calls[name]())]
            elif callable(thing):
                facts = [fact for fact in _signature(thing) if fact not in UNDOCUMENTED]
                yield f"service.{name}", ["exists", *facts]
    samples = {
        "forecast": service.forecast(series, MODEL),
        "failure": service.forecast_many([series, empty], MODEL)[1],
        "error": service.InputError("code", "detail"),
    }
    for kind, sample in samples.items():
        facts = [name for name in DOCUMENTED[kind] if hasattr(sample, name)]
        methods = {name: getattr(sample, name) for name in facts}
        for name, method in methods.items():
            if callable(method):
                facts += [f"{name}(): {fact}" for fact in _signature(method)]
        yield f"a Python {kind}", facts


def _signature(function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values(), 1):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield from _named(f"keyword {parameter.name}", parameter.default is parameter.empty)
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"argument {position} is {parameter.name}"


def _keywords(call, candidates):
    """`**settings` hides its names, so try each of the API's until some value is taken."""
    for name, schema in candidates.items():
        for value in (*schema.get("enum", [])[:1], None, [], {}, 1, 0.9):
            try:
                call(**{name: 1 if name == "origins" else value})
            except (service.EpicurveError, TypeError):
                continue
            yield f"keyword {name}"
            break


def _result(result):
    yield from (f"gives a {kind.__name__}" for kind in (dict, list) if isinstance(result, kind))
    if isinstance(result, dict):
        yield from (f"result[{key!r}]" for key in result)


if __name__ == "__main__":
    print(dumps(extract()))
