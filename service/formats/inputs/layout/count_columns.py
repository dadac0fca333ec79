"""Which column, or which label of an indicator column, holds each count."""

import re
from dataclasses import dataclass, replace

from service.formats.inputs import vocabulary
from service.formats.inputs.settings import Asked, ReadError, ReadSettings
from service.formats.inputs.sources import Source
from service.formats.inputs.table import EMPTY, Table
from service.formats.inputs.values.numbers import are_percentages, is_numeric
from service.formats.inputs.vocabulary import (
    count_of,
    is_derived,
    is_mean,
    key,
    kind_of,
    scale_of,
    window_of,
    words,
)
from service.formats.wording import listed, pasted, quoted
from service.series import COUNTS, Count, Kind

_PLAIN_WORDS = frozenset().union(
    *vocabulary.COUNT.values(), *vocabulary.KIND.values(), vocabulary.VALUE, vocabulary.FILLER
) - {"weekly", "monthly"}
_FRACTION = re.compile(r"[.,](?!\d{3}\b)\d*[1-9]")


@dataclass(frozen=True)
class Measure:
    count: Count
    kind: Kind | None
    title: str
    """The column's title, or the indicator's label."""
    columns: list[str]
    """The dates across a wide table. In a long one, several columns add up."""
    labels: tuple[str, ...] = ()
    """If given, only the rows with one of these in the indicator column are meant."""
    named: bool = False
    """Whether the user picked it."""
    new_counts: str = ""
    """For running totals, the column beside them that holds the same as new counts."""


def numeric_columns(table: Table, free: list[str]) -> list[str]:
    """The columns that could be counts: numbers, but no ages, identifiers or parts of dates."""
    return [t for t in free if not describes_row(t) and is_numeric(table.sample(t))]


def percent_columns(table: Table, free: list[str]) -> list[str]:
    return [title for title in free if are_percentages(table.sample(title))]


def describes_row(title: str) -> bool:
    said = words(title)
    in_time = said - vocabulary.MMWR - {"iso", "of"} <= vocabulary.TIME | vocabulary.YEAR
    grouping = in_time or said & vocabulary.STRATUM
    return is_identifier(title) or bool(grouping and not count_of(title))


def is_identifier(title: str) -> bool:
    """`id`, `case_no` and `Patient number` are; `number of cases` is not."""
    said = words(title)
    if title == "column 1" or said == {"unnamed", "0"} or said & {"id", "uid", "uuid"}:
        return True
    return bool(said) and said != {"number"} and said <= vocabulary.IDENTIFIER | vocabulary.PERSON


def is_value(title: str) -> bool:
    """Whether a title says that it holds counts, but not of what."""
    said = words(title)
    return not count_of(title) and said <= _PLAIN_WORDS and not said <= vocabulary.FILLER


def titled_counts(
    table: Table, source: Source, settings: ReadSettings, numeric: list[str]
) -> list[Measure]:
    """Every column that the user, the publisher or its own title ties to a count."""
    named = {
        count: table.require_several(name, f"{count}_column")
        for count, name in settings.count_columns.items()
    }
    found = [Measure(c, kind_of(t[0]), " + ".join(t), t, named=True) for c, t in named.items()]
    if source.cases:
        parts = list(filter(None, map(table.find, source.cases)))
        found = found or [Measure("cases", None, " + ".join(parts), parts)]
        return [replace(measure, kind=source.kind) for measure in found]
    taken = {title for titles in named.values() for title in titles}
    for title in numeric:
        count = count_of(title)
        usable = key(title) in source.counts if source.counts else not is_derived(title)
        if count and usable and count not in named and title not in taken:
            found.append(Measure(count, kind_of(title), title, [title]))
    return found


def value_columns(table: Table, source: Source, numeric: list[str], shares: list[str]) -> list[str]:
    """Where no column is titled as a plain count, those that come nearest to one."""
    if known := [title for title in table.titles if key(title) in source.counts]:
        return [title for title in known if is_value(title)][:1]
    plain = [title for title in numeric if is_value(title)]
    unknown = [title for title in numeric if title not in plain and not is_derived(title)]
    whole = [title for title in unknown if not any(map(_FRACTION.search, table.sample(title)))]
    rates = [title for title in numeric if scale_of(title)] + shares
    rolling = [t for t in numeric if window_of(t) and count_of(t) and t not in rates]
    sums = [title for title in rolling if not is_mean(title)]
    if plain or sums:
        return plain or sums
    # Fractions under an unknown title are more likely weather than what a rate was made from.
    if whole or (unknown and not rates):
        return unknown
    return rolling or rates or (numeric if len(numeric) == 1 else [])


def untitled_counts(titles: list[str]) -> list[Measure]:
    """Unless they name a count, these stand as cases until `target` or an indicator says more."""
    kinds = {title: kind_of(title) for title in titles}
    if "incident" not in kinds.values():
        # Alone, "Total" is as often the sum of a row as a running total.
        kinds |= {title: None for title in titles if words(title) == {"total"}}
    return [Measure(count_of(t) or "cases", kind, t, [t]) for t, kind in kinds.items()]


def lacks_target(target: Count, chosen: list[Measure], unread: list[str]) -> ReadError:
    likely = [title for title in unread if count_of(title) == target]
    example = f", as in {pasted(f'{target}_column', likely[0])}" if likely else ""
    return ReadError(
        "missing_count",
        f"No column was recognised as `{target}`. If one of {listed(likely or unread)} holds them, "
        f"name it with `{target}_column`{example}. Or set {pasted('target', chosen[0].count)}.",
        f"{target}_column",
        dict.fromkeys([*likely, *unread]),
    )


def no_counts(table: Table) -> ReadError:
    examples = [
        f" {quoted(title)} has {quoted(sample[0])}, which is not a number."
        for title in table.titles
        if count_of(title) and (sample := table.sample(title)) and not is_numeric(sample)
    ]
    examples += [f" {n['message']}" for n in table.notices if n["code"].startswith("formulas")]
    return ReadError(
        "missing_count_column",
        f"None of the columns {listed(table.titles, 30)} holds counts.{''.join(examples[:1])} Name "
        "one with `cases_column`, or set `line_list` if each row is one case.",
        "cases_column",
        table.titles,
    )


def assume_count(table: Table, what: str, target: Count | None) -> Count:
    if target:
        return target
    count = count_of(table.sheet or "") or "cases"
    message = (
        f"The counts in {what} were read as {count}. If they are something else, set `target`."
    )
    table.warn("count_assumed", message)
    return count


def find_indicator(table: Table, source: Source, settings: ReadSettings, free: list[str]) -> str:
    """The column whose labels say what each row counts, if there is one."""
    if known := table.find(source.indicator):
        return known
    for title in free:
        labels = set(table.sample(title))
        if len(labels) > 50 or is_numeric(list(labels)):
            continue
        mapped = settings.mapping and set(map(key, settings.mapped)) & {
            *map(key, table.labels(title))
        }
        counts = {count_of(label) for label in labels if len(words(label)) <= 5} - {None}
        if mapped or len(counts) > 1 or (labels and words(title) & vocabulary.INDICATOR):
            return title
    return ""


def labelled_counts(
    table: Table, indicator: str, values: Measure, settings: Asked, target: Count | None
) -> list[Measure]:
    """The counts that the labels of an indicator column stand for."""
    labels = [label for label in table.labels(indicator) if label]
    names = _label_names(table, indicator, labels)
    if labels:
        table.skip(table.column(indicator) == EMPTY, f"rows with no {quoted(indicator)}")

    def measure(count: Count, meant: list[str], named: bool = False) -> Measure:
        title = " + ".join(names[label] for label in meant)
        kind = kind_of(names[meant[0]]) or values.kind
        return Measure(count, kind, title, values.columns, tuple(meant), named)

    if settings.mapping:
        by_count: dict[Count, list[str]] = {}
        for element, count in settings.mapped.items():
            by_count.setdefault(count, []).append(_find_label(element, names))
        return [measure(count, meant, named=True) for count, meant in by_count.items()]
    if hub := [label for label in labels if key(label) == key(settings.hub_target or "?") != ""]:
        return [measure(count_of(hub[0]) or target or "cases", hub[:1])]
    counts = {label: count_of(name) for label, name in names.items() if not is_derived(name)}
    if found := [measure(count, [label]) for label, count in counts.items() if count]:
        if ignored := [names[label] for label in labels if not counts.get(label)]:
            message = f"Rows of {listed(ignored)} were left out; `mapping` can name their count."
            table.warn("rows_skipped", message, "info")
        return found
    if len(labels) > 1:
        raise ReadError(
            "mapping_required",
            f"{quoted(indicator)} has {listed(list(names.values()))}. Say which count each stands "
            f"for with `mapping`, such as {labels[0]}:cases.",
            "mapping",
            labels,
        )
    said = list(names.values()) or [values.title]
    count = count_of(said[0]) or assume_count(table, listed(said), target)
    return [measure(count, labels) if labels else replace(values, count=count)]


def choose(
    table: Table, found: list[Measure], kind: Kind | None, target: Count | None
) -> list[Measure]:
    """One measure for each count, the main count first, and all of one kind where possible."""
    counts = [count for count in COUNTS if any(measure.count == count for measure in found)]
    counts.sort(key=lambda count: count != target)
    options = {count: _plainest([m for m in found if m.count == count], kind) for count in counts}

    def covered(kind: Kind | None) -> list[bool]:
        return [any(measure.kind == kind for measure in options[count]) for count in counts]

    # Totals win a tie: they hold what came before the first row, and survive blank days.
    stated: list[Kind | None] = ["cumulative", "incident"]
    preference = [kind, None] if kind else []
    preference += [*sorted(stated, key=covered, reverse=True), None]
    chosen = []
    for count in counts:
        best = min((measure.kind for measure in options[count]), key=preference.index)
        # Kind decides between new and total flu cases, but not between flu and RSV.
        subjects = {words(measure.title) - _PLAIN_WORDS for measure in options[count]}
        rivals = [m for m in options[count] if m.kind == best or len(subjects) > 1]
        if len(rivals) > 1:
            _too_many(table, rivals, fatal=count == counts[0])
        else:
            new = [m.title for m in options[count] if m.kind == "incident" and not m.labels]
            beside = new[0] if best == "cumulative" and len(new) == 1 else ""
            chosen.append(replace(rivals[0], new_counts=beside))
    return chosen


def _plainest(options: list[Measure], kind: Kind | None) -> list[Measure]:
    """`cases` before `cases_male`, among those that can be of the wanted kind."""
    options = [m for m in options if kind is None or m.kind in (kind, None)] or options
    return [m for m in options if words(m.title) <= _PLAIN_WORDS] or options


def _too_many(table: Table, rivals: list[Measure], *, fatal: bool) -> None:
    count, labelled = rivals[0].count, bool(rivals[0].labels)
    setting = "mapping" if labelled else f"{count}_column"
    detail = f"Any of {listed([m.title for m in rivals])} could be the {count}. Set `{setting}`"
    likeliest = min(
        rivals, key=lambda m: (len(words(m.title) - _PLAIN_WORDS), m.kind != "incident")
    )
    if not fatal:
        table.warn("count_skipped", f"{detail} to have them read.")
    elif labelled:
        labels = [measure.labels[0] for measure in rivals]
        example = f"{detail}, such as {likeliest.labels[0]}:{count}; several add up."
        raise ReadError("mapping_required", example, setting, labels)
    else:
        example = f"{detail} to one, as in {pasted(setting, likeliest.title)}."
        raise ReadError("ambiguous_column", example, setting, [m.title for m in rivals])


def _label_names(table: Table, indicator: str, labels: list[str]) -> dict[str, str]:
    """What each label is called: an identifier's name stands in a column beside it."""
    names = {label: label for label in labels}
    if beside := table.find(f"{indicator} name"):
        codes = dict(zip(table.column(indicator).tolist(), table.column(beside), strict=True))
        names |= {table.texts[c]: table.texts[name] for c, name in codes.items() if c and name}
    return names


def _find_label(element: str, names: dict[str, str]) -> str:
    if element in names:
        return element
    for label, name in names.items():
        if key(element) in (key(label), key(name)):
            return label
    raise ReadError(
        "unknown_element",
        f"`mapping` names {quoted(element)}, but the file has {listed(list(names), 30)}.",
        "mapping",
        names,
    )
