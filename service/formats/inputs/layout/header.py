"""Finding the header among title rows, and the rows that belong under it."""

import re
from dataclasses import replace
from itertools import compress, takewhile

import numpy as np

from service.formats.inputs import vocabulary
from service.formats.inputs.profile.columns import is_calendar
from service.formats.inputs.settings import ReadError, ReadSettings
from service.formats.inputs.table import EMPTY, Table, fill_down, numbered
from service.formats.inputs.values import date_spellings
from service.formats.inputs.values.date_spellings import is_date
from service.formats.inputs.values.numbers import is_number
from service.formats.inputs.values.years import FULLEST_YEAR

_SEARCHED_ROWS = 100
_SEARCHED_COLUMNS = 100


def find_header(grid: Table, settings: ReadSettings) -> Table:
    """The rows under the header, with a distinct title for each column."""
    if not len(grid):
        raise ReadError("empty_file", "The file is empty. Send a table of dates and counts.")
    rows = [grid.row(at)[:_SEARCHED_COLUMNS] for at in range(min(len(grid), _SEARCHED_ROWS))]
    # HXL puts a row of tags such as #adm1+name under the header. They are second names.
    tagged = next((at for at, row in enumerate(rows[:25]) if at and _are_tags(row)), 0)
    at = tagged - 1 if tagged else _best_row(rows, settings)
    if at is None:
        titles = [""] * grid.cells.shape[1]
        body = grid
    else:
        body = _without_overflow(grid.take(slice((tagged or at) + 1, None)), int(grid.lengths[at]))
        titles = _with_row_above(grid, at)[: body.cells.shape[1]]
    if not len(body):
        raise ReadError("empty_file", "The file has no rows under its header.")
    kept = body.cells.any(axis=0) | np.array([bool(title) for title in titles])
    named = [
        " ".join(title.lstrip("#").split()) or f"column {number}"
        for number, title in enumerate(titles, start=1)
    ]
    named = numbered(named)
    tags = zip(named, grid.row(tagged) if tagged else [], strict=False)
    return replace(
        body,
        aliases={title: tag.lstrip("#") for title, tag in tags if tag},
        cells=body.cells if kept.all() else body.cells[:, kept],
        preamble=" ".join(cell for row in rows[: at or 0] for cell in row if cell),
        titles=list(compress(named, kept)),
    )


def dates_across(titles: list[str]) -> list[str]:
    """The titles that are dates, if there are enough of them for a wide table."""
    dated = [title for title in titles if is_date(title)]
    if len(dated) >= 2:
        return dated
    bare = [title for title in titles if title.isdecimal() and date_spellings.parse(title)]
    return bare if is_calendar(bare) else []


def yearless_across(titles: list[str]) -> list[str]:
    """The titles such as `Week 1` or `Jan`, if there are enough of them for a wide table."""
    found = [title for title in titles if date_spellings.with_year(title, FULLEST_YEAR)]
    return found if len(found) >= 3 else []


def _are_tags(row: list[str]) -> bool:
    tags = [cell for cell in row if cell]
    return len(tags) > 1 and all(re.fullmatch(r"#[a-z]\w*( ?\+\w+)*", tag) for tag in tags)


def _best_row(rows: list[list[str]], settings: ReadSettings) -> int | None:
    """The row that looks most like a header, or None if the data start at once."""
    named = {vocabulary.key(title) for title in settings.named_columns}
    filled = [[cell for cell in row if cell] for row in rows]
    usual_width = np.median([len(cells) for cells in filled])
    # A comment above the header may hold dates and numbers of its own.
    comments = len(list(takewhile(lambda cells: "".join(cells[:1]).startswith("# "), filled)))
    dated = [at >= comments and any(map(is_date, cells)) for at, cells in enumerate(filled)]
    numeric = [at >= comments and any(map(is_number, cells)) for at, cells in enumerate(filled)]

    def merit(at: int) -> float:
        cells, under = filled[at], slice(at + 1, at + 6)
        if (named and named <= set(map(vocabulary.key, cells))) or _heads_wide_table(rows, at):
            return 10
        if dated[at] or not any(dated[under] + numeric[under]) or all(map(is_number, cells)):
            return 0
        short = [cell for cell in cells if len(vocabulary.words(cell)) <= 5]
        return float(
            2 * any(vocabulary.words(cell) & vocabulary.TIME for cell in short)
            + any(map(vocabulary.count_of, short))
            + 2 * bool(yearless_across(cells))
            + 2 * (len(cells) >= max(0.6 * usual_width, min(usual_width, 2)))
            + np.mean(dated[under])
            # A header may be commented out, but is then as wide as the rows under it.
            - (at < comments) * (0.5 + 2 * (len(cells) > usual_width))
            # Among dated rows, this is more likely one that lacks its date.
            - 3 * (numeric[at] and any(dated[max(at - 1, 0) : at]))
            - 2 * (sum(np.logical_and(dated[:at], numeric[:at])) > 1)
        )

    best = rows.index(rows[max(range(len(rows)), key=merit)])  # A header may be repeated.
    return None if dated[0] and merit(best) < 2 else best


def _heads_wide_table(rows: list[list[str]], at: int) -> bool:
    """Whether a row has dates side by side, with numbers and no dates under them."""
    across = set(dates_across(rows[at]))
    columns = [column for column, cell in enumerate(rows[at]) if cell in across][:5]
    if 1 not in np.diff(columns):
        return False
    under = [[row[column] for column in columns] for row in rows[at + 1 : at + 6]]
    cells = [cell for row in under for cell in row]
    # A title may give the first and last date, above the real header.
    above_header = at + 1 < len(rows) and any(
        vocabulary.words(cell) & vocabulary.TIME for cell in rows[at + 1]
    )
    has_counts = any(map(is_number, cells)) or len(rows) == 1
    return has_counts and not above_header and not any(map(is_date, cells))


def _with_row_above(grid: Table, at: int) -> list[str]:
    """A header on two rows has `Cases` over `New` and `Total`, and `Deaths` over two more."""
    titles = grid.row(at)
    filled = [title for title in titles if title]
    if at == 0 or len(set(filled)) == len(filled) or np.count_nonzero(grid.cells[at - 1]) < 2:
        return titles
    above = grid.spell(fill_down(grid.cells[at - 1]))
    return [
        lower if lower == upper else f"{upper} {lower}".strip()
        for upper, lower in zip(above, titles, strict=True)
    ]


def _without_overflow(body: Table, width: int) -> Table:
    """A number past the header's end means that an unquoted separator has shifted its row."""
    beyond = body.cells[:, width:]
    if not body.separator or not beyond.any():
        return body
    shifted = body.test(beyond, is_number).any(axis=1)
    # A footnote may hold any number of commas.
    rows = np.flatnonzero(shifted)
    inside = body.test(body.cells[rows, :width], lambda t: is_date(t) or is_number(t)).any(axis=1)
    if inside.any():
        row = rows[inside.argmax()]
        raise ReadError(
            "ragged_row",
            f"There are {np.flatnonzero(body.cells[row] != EMPTY)[-1] + 1} cells on {body.at(row)} "
            f"but {width} in the header. Put quotation marks around a name or number that holds "
            f"{body.separator!r}, or give each column a title.",
        )
    return replace(body, cells=body.cells[:, :width])
