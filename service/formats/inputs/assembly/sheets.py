"""Which of a workbook's sheets to read: the one that holds a table, or each as a place."""

import re
from dataclasses import replace

from service.errors import InputError
from service.formats.inputs.assembly.table_series import read_table
from service.formats.inputs.containers import delimited
from service.formats.inputs.layout import places
from service.formats.inputs.layout.header import find_header
from service.formats.inputs.result import Reading
from service.formats.inputs.settings import Asked, ReadError, doubt
from service.formats.inputs.table import Table
from service.formats.inputs.values.date_spellings import is_date
from service.formats.inputs.vocabulary import count_of, key, kind_of
from service.formats.wording import listed, pasted, quoted
from service.notices import notice
from service.series import Series
from service.series.failures import Failure

_NO_TABLE = (
    "empty_file",
    "missing_date_column",
    "missing_count_column",
    "missing_year",
    "unknown_column",
)
_FEWEST_DATES = 3
_NOT_A_PLACE = re.compile(
    r"\d{4}|^(sheet|feuil|hoja|tabelle|planilha|foglio|blad|data|table)", re.I
)


def headed(grid: Table, settings: Asked) -> Table:
    return grid.once("header", lambda: find_header(delimited.resplit(grid), settings))


def read_sheets(sheets: list[Table], settings: Asked) -> Reading:
    grids = {grid.sheet or "": grid for grid in sheets if len(grid)}
    if not grids:
        raise ReadError("empty_file", "The workbook has no visible sheet with anything on it.")
    by_key = {key(name): name for name in grids}
    if len(grids) > 1 and settings.location and set(map(key, settings.location)) <= set(by_key):
        wanted = {name: grids[name] for name in (by_key[key(one)] for one in settings.location)}
        return _as_places(_read_each(wanted, settings.model_copy(update={"location": []})))

    outcomes = _read_each(grids, settings)
    largest = max(grids, key=lambda name: grids[name].cells.size)
    tables = [name for name in grids if _is_table(outcomes[name], grids[name])] or [largest]
    of_target = [name for name in tables if settings.target and count_of(name) == settings.target]
    if len(of_target) == 1:
        tables = of_target
    if len(tables) > 1:
        if settings.location and all(_is_unnamed(outcomes[name]) for name in tables):
            unknown = [name for name in settings.location if key(name) not in by_key]
            raise places.unknown_location(unknown[0], tables, tables)
        return _as_places({name: outcomes[name] for name in tables})
    if isinstance(reading := outcomes[tables[0]], InputError):
        raise reading
    if others := [name for name in grids if name != tables[0]]:
        message = f"The sheet {quoted(tables[0])} was read, and not {listed(others)}."
        return reading.warned(notice("sheet_assumed", f"{message} `sheet` can name another."))
    return reading


def _read_each(grids: dict[str, Table], settings: Asked) -> dict[str, Reading | InputError]:
    outcomes: dict[str, Reading | InputError] = {}
    for name, grid in grids.items():
        try:
            outcomes[name] = read_table(headed(grid, settings), settings)
        except InputError as error:
            outcomes[name] = error
    return outcomes


def _is_table(outcome: Reading | InputError, grid: Table) -> bool:
    """A sheet of notes may hold a date and a number too."""
    if isinstance(outcome, InputError):
        return (
            outcome.code not in _NO_TABLE and sum(map(is_date, grid.texts[:2000])) >= _FEWEST_DATES
        )
    return any(isinstance(s, Series) and len(s.dates) >= _FEWEST_DATES for s in outcome.series)


def _is_unnamed(outcome: Reading | InputError) -> bool:
    return isinstance(outcome, InputError) or (
        len(outcome.series) == 1
        and (
            "location_column" not in outcome.layout["used"]
            or key(outcome.series[0].name) == key(outcome.layout["sheet"] or "")
        )
    )


def _as_places(outcomes: dict[str, Reading | InputError]) -> Reading:
    names = list(outcomes)
    readings = [outcome for outcome in outcomes.values() if isinstance(outcome, Reading)]
    if len(names) == len(readings) == 1 and not _is_unnamed(readings[0]):
        return readings[0]
    other_use = any(_NOT_A_PLACE.search(n) or count_of(n) or kind_of(n) for n in names)
    headers = {tuple(reading.layout["columns"]) for reading in readings}
    if other_use or len(headers) > 1 or not all(map(_is_unnamed, outcomes.values())):
        detail = f"The sheets {listed(names)} each hold a table. Pick one with `sheet`, as in "
        detail += f"{pasted('sheet', names[0])}."
        raise doubt("ambiguous_sheet", detail, "sheet", names)
    series: list[Series | Failure] = []
    for name, outcome in outcomes.items():
        if isinstance(outcome, InputError):
            series.append(Failure(name, outcome))
        else:
            series.append(one := outcome.one())
            one.name = name
    if not readings:
        raise next(one.error for one in series if isinstance(one, Failure))
    gist = replace(readings[0].gist, places=len(series), series=len(series))
    reading = replace(readings[0], series=series, warnings=[], gist=gist)
    reading.layout["sheet"] = None
    message = f"Each of the sheets {listed(names)} was read as a place. `sheet` can pick one."
    return reading.warned(notice("sheet_assumed", message))
