"""Cells to counts, whichever marks they use for thousands and decimals."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.formats.inputs.settings import Decimal, doubt
from service.formats.inputs.table import Codes, Table, distinct
from service.formats.wording import quoted

UNREADABLE = np.inf
WITHHELD = -np.inf
"""A cell such as `<5` or `-`: not reported, although it may stand for a small number."""

_ABSURD = 1e100
"""Beyond this, sums and squares could overflow."""
_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "null", "none", "nil", "nd", "n/d", "n.d.", "nr"}
    | {"#n/a", "#na", "<na>", "nat", "\\n", "missing", "unknown", "not reported", "no data"}
    | {"not available", "pending", "tbd", "k.a.", "s/d", "?", ".", "..", "...", ":"}
)
_WITHHELD = re.compile(
    r"[-–—−]+|\*+|x|suppressed|[<≤]=? ?\d+|\d ?(?:-|–|to) ?\d|#(?:div/0|ref|value|num|name)[!?]"
)
_SIMPLE_FRACTION = re.compile(r"-?[0-9]{1,20}\.(?![0-9]{3}$)[0-9]+")
_SIGNED = re.compile(r"'?(?:\((?P<owed>.+)\)|(?P<sign>[-+−–]?) ?(?P<body>.+?)(?P<after>-?))[*†‡]*")
_MARKS: dict[Decimal, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}
_PATTERNS: dict[Decimal, re.Pattern[str]] = {
    name: re.compile(
        rf"(?=.?\d)(?P<whole>\d*|[1-9]\d{{0,2}}"
        rf"(?P<mark>[{other} '’])(?:\d{{2,3}}(?P=mark))*\d{{3}})"
        rf"(?:[{mark}](?P<fraction>\d*))?(?P<power>e[-+]?\d{{1,3}})?",
        re.ASCII,
    )
    for name, (mark, other) in _MARKS.items()
}


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def is_number(text: str) -> bool:
    return text.isdecimal() or any(map(math.isfinite, _readings(text)))


def is_numeric(sample: Sequence[str]) -> bool:
    """Whether a column holds numbers, allowing for typos and cells that were withheld."""
    values = [min(_readings(text)) for text in sample]
    return 0 < sum(map(math.isfinite, values)) >= values.count(UNREADABLE)


def are_percentages(sample: Sequence[str]) -> bool:
    """Whether a column's numbers are written with a percent sign."""
    signed = [text[:-1].rstrip() for text in sample if text.endswith("%")]
    return 2 * len(signed) > len(sample) - sum(map(is_missing, sample)) and is_numeric(signed)


def without_percent_signs(table: Table) -> Table:
    return replace(table, texts=[text.removesuffix("%").rstrip() for text in table.texts])


def roughly(texts: Sequence[str]) -> Floats:
    """For looking at a column that may not be used: no refusal, and NaN for what is no number."""
    both = np.array([_readings(text.removesuffix("%").rstrip()) for text in texts]).reshape(-1, 2)
    both[~(np.abs(both) < _ABSURD)] = np.nan
    fits = [(np.isfinite(one).sum(), np.nansum(np.abs(one))) for one in both.T]
    return both[:, fits.index(max(fits))]


def parse(table: Table, blocks: list[Codes], places: Ints, mark: Decimal | None) -> list[Floats]:
    """Each block's values, with one decimal mark for all. `places` gives each row's place."""
    point = np.full(len(table.texts), np.nan)
    comma = point.copy()
    used = distinct(np.concatenate([distinct(block) for block in blocks]))
    plain = np.array([t.isdigit() and t.isascii() for t in table.spell(used)], dtype=bool)
    point[used[plain]] = comma[used[plain]] = list(map(float, table.spell(used[plain])))
    if not plain.all():
        point[used[~plain]], comma[used[~plain]] = np.transpose(
            [_readings(text) for text in table.spell(used[~plain])]
        )
    for values in (point, comma):
        values[np.isfinite(values) & (np.abs(values) > _ABSURD)] = UNREADABLE
    mark = mark or _find_mark(table, blocks, places, point, comma)
    return [(point if mark == "point" else comma)[block] for block in blocks]


def _readings(text: str) -> tuple[float, float]:
    """A cell's value if the decimal mark is a point, and if it is a comma."""
    if text.isascii() and text.isdigit():
        return float(text), float(text)
    if _SIMPLE_FRACTION.fullmatch(text):
        return float(text), UNREADABLE
    text = (text if text.isascii() else unicodedata.normalize("NFKC", text)).lower()
    if text in _MISSING:
        return np.nan, np.nan
    if len(text) > 50 or not (signed := _SIGNED.fullmatch(text)):
        return UNREADABLE, UNREADABLE
    if _WITHHELD.fullmatch(text):
        return WITHHELD, WITHHELD
    negative = signed["owed"] or signed["after"] or signed["sign"] not in ("", "+")
    values = []
    for pattern in _PATTERNS.values():
        value = UNREADABLE
        if match := pattern.fullmatch(signed["owed"] or signed["body"]):
            whole = match["whole"].replace(match["mark"] or " ", "")
            value = float(f"0{whole}.{match['fraction'] or 0}{match['power'] or ''}")
        values.append(-value if negative and value < UNREADABLE else value)
    return values[0], values[1]


def _find_mark(
    table: Table, blocks: list[Codes], places: Ints, point: Floats, comma: Floats
) -> Decimal:
    as_point, as_comma = np.isfinite(point), np.isfinite(comma)
    doubtful = as_point & as_comma & (point != comma)
    if not doubtful.any() and (as_point == as_comma).all():
        return "point"
    votes = sum(int(as_point[block].sum()) - int(as_comma[block].sum()) for block in blocks)
    # One mistyped 12,34 must not turn a column of thousands into fractions.
    if 5 * abs(votes) >= sum(int(doubtful[block].sum()) for block in blocks):
        return "point" if votes >= 0 else "comma"

    block = next(block for block in blocks if doubtful[block].any())
    row, column = np.argwhere(doubtful[block])[0]
    code = block[row, column]
    cell = f"{quoted(table.texts[code])} on {table.at(row)}"
    if_thousands: Decimal = "point" if abs(point[code]) > abs(comma[code]) else "comma"
    if_fraction: Decimal = "comma" if if_thousands == "point" else "point"
    usual = "comma" if table.separator == ";" else "point"
    small = np.minimum(np.abs(point), np.abs(comma))
    ratio = _neighbour_ratio(blocks, places, small, doubtful)
    if ratio > 100 or (if_thousands == usual and not ratio < 3):
        mark = if_thousands
    elif ratio < 3 and if_fraction == usual:
        mark = if_fraction
    else:
        raise doubt(
            "ambiguous_number",
            f"{cell} is {point[code]:g} if the decimal mark is a point and {comma[code]:g} if it "
            "is a comma. Set `decimal` to point or comma.",
            "decimal",
            _PATTERNS,
        )
    value = (point if mark == "point" else comma)[code]
    table.warn(
        "decimal_assumed",
        f"Numbers like {cell} were read as {value:g}. If that is wrong, set `decimal`.",
    )
    return mark


def _neighbour_ratio(blocks: list[Codes], places: Ints, small: Floats, doubtful: Mask) -> float:
    """A plain number over the doubtful one next to it in time, or NaN if there is no such pair.

    It is near 1000 for 987 beside 1.034 (thousands), and near 1 for 12 beside 12.143 (a mean).
    """
    order = np.argsort(places, kind="stable")
    ratios = []
    for block in blocks:
        codes, owners = block[order].ravel(), np.repeat(places[order], block.shape[1])
        sized = np.isfinite(small[codes]) & (small[codes] > 0)
        codes, owners = codes[sized], owners[sized]
        pairs = np.flatnonzero(np.diff(doubtful[codes]) & (np.diff(owners) == 0))
        steps = small[codes[pairs + 1]] / small[codes[pairs]]
        ratios.append(np.where(doubtful[codes[pairs]], steps, 1 / steps))
    joined = np.concatenate(ratios)
    return float(np.median(joined)) if len(joined) else np.nan
