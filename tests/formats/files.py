"""Small files for the tests, and short ways of looking at what was read."""

import csv
import datetime as dt
import io
import itertools
import json
import re
import textwrap
from urllib.parse import parse_qs

import openpyxl
import pytest

from service.errors import EpicurveError
from service.formats.inputs.reading import read
from service.formats.inputs.settings import ReadSettings
from service.formats.outputs.hub.targets import source


def load(file, target=None, hub_target=None, **settings):
    """Read bytes, indented text, or a JSON document."""
    if isinstance(file, dict | list):
        file = json.dumps(file)
    if isinstance(file, str):
        file = textwrap.dedent(file).lstrip("\n").encode()
    return read(
        file,
        ReadSettings(**settings),
        target,
        hub_targets=[source(hub_target)] if hub_target else [],
    )


def chosen(file, offer):
    """The reading that an offer's query gives."""
    given = parse_qs(offer["query"]).items()
    return load(file, **{name: own if own[1:] else own[0] for name, own in given})


def one(file, target=None, **settings):
    return load(file, target, **settings).one().to_dict()


def by_name(reading, count="cases"):
    return {series["name"]: series[count] for series in reading.to_dict()["series"]}


def codes(reading):
    return {warning["code"] for warning in reading.all_warnings()}


def refusal(file, target=None, **settings):
    """The error. Every test of a refusal thereby also pastes its advice, and sees it work."""
    with pytest.raises(EpicurveError) as raised:
        load(file, target, **settings)
    error = raised.value
    for setting, value in advice(error):
        pasted = {"target": target, **settings, setting: value}
        if following := _error(file, pasted):
            # It may lead to another question, but never to the same one or to a dead end.
            asks = getattr(following, "extensions", {}).get("setting")
            assert following.code != error.code, following.detail
            assert asks not in (None, setting), following.detail
    return error


def advice(error):
    """Each `setting=value` and `such as element:count` in a refusal."""
    mappings = re.findall(r"such as (.+?:(?:cases|deaths|recovered|admissions))", error.detail)
    return re.findall(r"`(\w+)=([^`]*)`", error.detail) + [("mapping", one) for one in mappings]


def _error(file, settings):
    try:
        load(file, **settings)
    except EpicurveError as error:
        return error
    return None


def column(title, cells, separator=","):
    """A file of these dates, with new cases 1, 2, 3…"""
    rows = [f'"{cell}"{separator}{number}' for number, cell in enumerate(cells, start=1)]
    return "\n".join([f"{title}{separator}new_cases", *rows])


def daily(title, cells, separator=","):
    """A file of these counts from 2020-03-01 on."""
    rows = [f'2020-03-{day:02}{separator}"{cell}"' for day, cell in enumerate(cells, start=1)]
    return "\n".join([f"date{separator}{title}", *rows])


def dated(start="2024-01-01", step=1, **columns):
    """A file of these columns, with a date every `step` days."""
    rows = zip(*columns.values(), strict=True)
    days = (dt.date.fromisoformat(start) + dt.timedelta(step * n) for n in itertools.count())
    return csv_of(["date", *columns], [[day, *row] for row, day in zip(rows, days, strict=False)])


def csv_of(header, rows):
    writer = csv.writer(file := io.StringIO())
    writer.writerows([header.split(",") if isinstance(header, str) else header, *rows])
    return file.getvalue().encode()


def doubts(reading):
    """The codes of the warnings that ask to be checked."""
    return {one["code"] for one in reading.all_warnings() if one["severity"] == "warning"}


def xlsx(edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(file := io.BytesIO())
    return file.getvalue()
