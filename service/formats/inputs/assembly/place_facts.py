"""What stands beside a series' counts: label, population, indicators, threshold and flags."""

import numpy as np

from service.arrays import Floats, Ints
from service.formats.inputs import vocabulary
from service.formats.inputs.assembly.sums import Reports, Tally, by_place, day_of, pack
from service.formats.inputs.layout import side_columns
from service.formats.inputs.layout.places import Places
from service.formats.inputs.layout.plan import Plan
from service.formats.inputs.settings import ReadError, ReadSettings, Scale
from service.formats.inputs.table import EMPTY, group, last_of
from service.formats.inputs.values import numbers
from service.formats.wording import quoted
from service.limits import MAX_COUNT

_LONGEST_LABEL = 200


def labels(plan: Plan, own: Places) -> dict[str, str]:
    """By each place's name, the last label that it has."""
    if not plan.side["label"]:
        return {}
    rows = np.flatnonzero((column := plan.table.column(plan.side["label"])) != EMPTY)
    rows = rows[last_of(own.of_row[rows])]
    pairs = zip(own.of_row[rows].tolist(), plan.table.spell(column[rows]), strict=True)
    return {own.names[at]: text[:_LONGEST_LABEL] for at, text in pairs if text != own.names[at]}


def populations(plan: Plan, chosen: Places, rows: Ints, settings: ReadSettings) -> dict[int, float]:
    """From these rows, which add up to the counts, on the latest date that has the most of them."""
    if not (title := plan.side["population"]):
        return {}
    table = plan.table
    try:
        people = _numbers(plan, title, chosen, settings)
    except ReadError as error:
        if settings.population_column:
            raise
        plan.table.warn("count_skipped", f"{quoted(title)} was not read. {error.detail}")
        return {}
    by_person = [t for t in plan.groups.strata if vocabulary.words(t) & vocabulary.STRATUM]
    by_area = [t for t in (*plan.levels[0], *plan.groups.titles) if t not in by_person]
    if plan.source.name == "dhis2":
        by_area = plan.levels[0]
    areas = group(map(table.column, by_area), len(table))[0]
    rows = rows[(people[rows] >= 1) & (people[rows] <= MAX_COUNT)]
    timeless = plan.dating.wide or plan.shape == "line_list"
    keys = pack(chosen.of_row[rows], np.zeros_like(rows) if timeless else plan.dating.days[rows, 0])
    order = np.argsort(keys, kind="stable")
    rows, keys, found = rows[order], keys[order], {}
    for place, stretch in by_place(keys):
        days, sizes = np.unique(keys[stretch], return_counts=True)
        used = rows[stretch][keys[stretch] == days[sizes == sizes.max()][-1]]
        # A figure that is the same for all ages is the whole area's, repeated.
        pairs = set(zip(areas[used].tolist(), people[used].tolist(), strict=True))
        repeated = len(pairs) == len(np.unique(areas[used])) or len(by_person) != 1 or timeless
        total = sum(size for _, size in pairs) if repeated else people[used].sum()
        found[place] = float(min(round(total), MAX_COUNT))
    return found


def from_rates(
    plan: Plan, chosen: Places, used: Reports, settings: ReadSettings
) -> dict[int, float]:
    """Populations, by the largest of each place's latest counts: its rate is the least rounded."""
    if not (title := plan.table.find(plan.source.rate)):
        return {}
    try:
        rates = _numbers(plan, title, chosen, settings)[used.rows]
    except ReadError:
        return {}
    told = np.flatnonzero((rates > 0) & (used.values > 0))
    told, found = told[np.argsort(used.keys[told], kind="stable")], {}
    for place, stretch in by_place(used.keys[told]):
        at = max(told[stretch][-8:], key=lambda row: used.values[row])
        found[place] = float(np.clip(round(1e5 * used.values[at] / rates[at]), 1, MAX_COUNT))
    return found


def _numbers(plan: Plan, title: str, chosen: Places, settings: ReadSettings) -> Floats:
    table, mark = plan.table.quiet(), settings.decimal or plan.source.decimal
    if numbers.are_percentages(table.sample(title)):
        table = numbers.without_percent_signs(table)
    return numbers.parse(table, [table.block([title])], chosen.of_row, mark)[0][:, 0]


def signal(plan: Plan, title: str, chosen: Places, used: Reports, settings: ReadSettings) -> Tally:
    """On the rows that make the counts. Parts' whole numbers add up, unless all have the same."""
    table, values = plan.table, _numbers(plan, title, chosen, settings)[used.rows]
    if len(wrong := used.rows[values == numbers.UNREADABLE]):
        cell = quoted(table.texts[table.column(title)[wrong[0]]])
        detail = f"{cell} under {quoted(title)} on {table.at(wrong[0])} is not a number. Mend it."
        raise ReadError("invalid_number", detail)
    sent = np.isfinite(values)
    values, (keys, cells) = values[sent], np.unique(used.keys[sent], return_inverse=True)
    sums = np.bincount(cells, values).astype(np.float64)
    means = sums / np.bincount(cells)
    adds_up = not np.any(values % 1) and not np.allclose(means[cells], values)
    return Tally(keys, sums if adds_up else means)


def thresholds(
    plan: Plan, chosen: Places, used: Reports, settings: ReadSettings, scale: Scale
) -> dict[int, float]:
    """The latest of each series, in the unit of its counts."""
    if not (title := plan.side["threshold"]):
        return {}
    own, divisor = signal(plan, title, chosen, used, settings), 100 if scale == "percent" else 1
    return {at: float(own.values[stretch][-1]) / divisor for at, stretch in by_place(own.keys)}


def provisional_since(plan: Plan, keys: Ints, rows: Ints) -> dict[int, int]:
    """The first of each place's last, flagged dates. A flag on every date says nothing."""
    if not (title := plan.side["provisional"]) or plan.dating.wide:
        return {}
    keys, ranks = np.unique(keys, return_inverse=True)
    flagged = np.bincount(ranks, side_columns.flagged(plan.table, title)[rows]) > 0
    found = {}
    for place, stretch in by_place(keys):
        if flagged[stretch][-1] and len(final := np.flatnonzero(~flagged[stretch])):
            found[place] = int(day_of(keys[stretch])[final[-1] + 1])
    if found:
        message = f"The last dates that {quoted(title)} flags were read as not final."
        plan.table.warn("provisional_rows", message)
    return found
