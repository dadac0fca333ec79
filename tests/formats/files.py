"""Small files for the tests, and short ways of looking at what was read."""

import io
import json
import textwrap

import openpyxl
import pytest

from service.errors import EpicurveError
from service.formats.inputs.reading import read
from service.formats.inputs.settings import ReadSettings


def load(file, target=None, **settings):
    """Read bytes, indented text, or a JSON document."""
    if isinstance(file, dict | list):
        file = json.dumps(file)
    if isinstance(file, str):
        file = textwrap.dedent(file).lstrip("\n").encode()
    return read(file, ReadSettings(**settings), target)


def one(file, target=None, **settings):
    return load(file, target, **settings).one().to_dict()


def by_name(reading, count="cases"):
    return {series["name"]: series[count] for series in reading.to_dict()["series"]}


def codes(reading):
    return {warning["code"] for warning in reading.all_warnings()}


def refusal(file, target=None, **settings):
    with pytest.raises(EpicurveError) as raised:
        load(file, target, **settings)
    return raised.value


def column(title, cells, separator=","):
    """A file of these dates, with new cases 1, 2, 3…"""
    rows = [f'"{cell}"{separator}{number}' for number, cell in enumerate(cells, start=1)]
    return "\n".join([f"{title}{separator}new_cases", *rows])


def daily(title, cells, separator=","):
    """A file of these counts from 2020-03-01 on."""
    rows = [f'2020-03-{day:02}{separator}"{cell}"' for day, cell in enumerate(cells, start=1)]
    return "\n".join([f"date{separator}{title}", *rows])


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
