"""Which rows are meant, and which of them add up."""

from dataclasses import dataclass

from service.arrays import Ints
from service.formats.inputs import vocabulary
from service.formats.inputs.layout.date_columns import holds_dates
from service.formats.inputs.settings import ReadError, ReadSettings
from service.formats.inputs.sources import Source
from service.formats.inputs.table import Table, distinct, group
from service.formats.inputs.values.numbers import is_numeric
from service.formats.inputs.vocabulary import count_of, fold, is_derived, words
from service.formats.wording import listed, pasted, quoted


def filter_rows(table: Table, source: Source, settings: ReadSettings) -> Table:
    """The rows that `where` asks for. Several values for one column are alternatives."""
    conditions: dict[tuple[str, bool], list[str]] = {}
    for condition in settings.where:
        name, _, value = condition.partition("=")
        title = table.require(name.removesuffix("!"), "where")
        conditions.setdefault((title, name.endswith("!")), []).append(value)
    for (title, negated), values in conditions.items():
        labels = table.labels(title)
        meant = {value: matching(value, labels) for value in values}
        rows = table.test(table.column(title), set().union(*meant.values()).__contains__) != negated
        if (unknown := [value for value in values if not meant[value]]) or not rows.any():
            cause = f"asks for {listed(unknown)}" if unknown else "leaves no row"
            raise ReadError(
                "no_rows",
                f"`where` {cause}, but {quoted(title)} has {listed(labels)}.",
                "where",
                (f"{title}={label}" for label in labels),
            )
        table = table.take(rows)
    if source.name == "dhis2" and (deleted := table.find("deleted")):
        table = table.skip(
            table.test(table.column(deleted), lambda t: t.lower() == "true"), "deleted"
        )
    if not len(table):
        raise ReadError("empty_file", "Every data value in the file is marked as deleted.")
    return table


def matching(value: str, labels: list[str]) -> list[str]:
    """The labels that a value spells. Pasted into a URL, `65+` loses its plus."""
    exact = [label for label in labels if fold(label) == fold(value)]
    close = [label for label in labels if fold(label.replace("+", " ")) == fold(value)]
    return exact or (close if len(close) == 1 else [])


@dataclass(frozen=True)
class Groups:
    """The columns that split a place's count, such as age and sex."""

    strata: list[str]
    of_source: list[str]

    @property
    def titles(self) -> list[str]:
        return [*self.strata, *self.of_source]


def find_groups(table: Table, source: Source, settings: ReadSettings, free: list[str]) -> Groups:
    strata = [table.require(name, "sum_over") for name in settings.sum_over]
    strata += [title for title in free if _names_groups(table, title)]
    varied = [title for title in dict.fromkeys(strata) if len(distinct(table.column(title))) > 1]
    return Groups(varied, list(filter(None, map(table.find, source.parts))))


def _names_groups(table: Table, title: str) -> bool:
    """`age_group` does, but `AGE 0-4` holds the counts of one group."""
    said = words(title)
    if not said & vocabulary.STRATUM or count_of(title) or is_derived(title):
        return False
    return not (any(map(str.isdigit, said)) and is_numeric(table.sample(title)))


def unexplained_split(table: Table, identity: list[Ints], candidates: list[str]) -> list[str]:
    """The columns that tell apart rows of one place and date, if there are many such rows."""
    groups, firsts = group(identity, len(table))
    if len(firsts) > 0.9 * len(table):
        return []

    def may_split(title: str) -> bool:
        """Numbers do if they repeat as labels do, and unlike another count."""
        if not is_numeric(table.sample(title)):
            return sizes[title] > len(firsts)
        return sizes[title] == len(table) >= 2 * len(table.labels(title))

    sizes = {t: len(group([groups, table.column(t)], len(table))[1]) for t in candidates[:50]}
    splitting = [title for title in sizes if not count_of(title) and may_split(title)]
    return sorted(splitting, key=lambda title: -sizes[title])


def several_rows(table: Table, title: str, level: list[str], why: str = "") -> ReadError:
    """`why` is a reason for which the rows cannot be added up."""
    labels = sorted(table.labels(title), key=lambda label: not label)
    ways = [f"Pick one with {pasted('where', f'{title}={labels[0]}')}"]
    if holds_dates(table, title):
        ways.append(f"date the rows by it with {pasted('date_column', title)}")
        ways.append(
            f"read them as reports made on those days with {pasted('report_column', title)}"
        )
    if not why:
        ways.append(f"add them up with {pasted('sum_over', title)}")
    places = pasted("location_column", ", ".join(dict.fromkeys([*level, title])))
    return ReadError(
        "several_rows",
        f"There are several rows for one place and date, which differ in {quoted(title)}: "
        f"{listed(labels)}. {why}{', '.join(ways)}, or read each as a series with {places}.",
        "where",
        (f"{title}={label}" for label in labels),
    )
