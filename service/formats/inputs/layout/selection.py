"""Which rows are meant, and which of them add up."""

from dataclasses import dataclass, replace

import numpy as np

from service.arrays import Ints, Mask
from service.formats.inputs import vocabulary
from service.formats.inputs.layout.date_columns import read_days
from service.formats.inputs.settings import ReadError, ReadSettings
from service.formats.inputs.sources import Source
from service.formats.inputs.table import Table, distinct, group, highest
from service.formats.inputs.values.numbers import is_numeric
from service.formats.inputs.vocabulary import count_of, fold, is_derived, words
from service.formats.wording import listed, quoted


def filter_rows(table: Table, source: Source, settings: ReadSettings) -> Table:
    """The rows that `where` asks for. Several values for one column are alternatives."""
    wanted: dict[str, set[str]] = {}
    for condition in settings.where:
        name, _, value = condition.partition("=")
        wanted.setdefault(table.require(name, "where"), set()).add(fold(value))
    for title, values in wanted.items():
        labels = table.labels(title)
        if unknown := sorted(values - set(map(fold, labels))):
            raise ReadError(
                "no_rows",
                f"`where` asks for {listed(unknown)}, but {quoted(title)} has {listed(labels)}.",
                "where",
                (f"{title}={label}" for label in labels),
            )
        kept = {label for label in labels if fold(label) in values}
        table = table.take(table.test(table.column(title), kept.__contains__))
    if source.name == "dhis2" and (deleted := table.find("deleted")):
        table = table.skip(
            table.test(table.column(deleted), lambda t: t.lower() == "true"), "deleted"
        )
    if not len(table):
        raise ReadError("empty_file", "Every data value in the file is marked as deleted.")
    return table


def latest_versions(table: Table, identity: list[Ints], settings: ReadSettings) -> Mask:
    """Of rows that differ only in `as_of`, the latest that `as_of` allows."""
    title = table.require("as_of", "as_of")
    versions = read_days(replace(table, notices=[]), [title], Source(), settings)
    allowed = versions <= (settings.as_of.toordinal() if settings.as_of else versions.max())
    if not allowed.any():
        detail = f"`as_of` is {settings.as_of}, before every version in the file."
        raise ReadError("no_rows", detail, "as_of", table.labels(title))
    kept = allowed & highest(group(identity, len(table))[0], np.where(allowed, versions, -1))
    if not settings.as_of and not kept.all():
        table.warn(
            "latest_version",
            f"Of each date's several versions the latest by {quoted(title)} was read. Set `as_of` "
            "to see the data as known on an earlier day.",
        )
    return kept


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
    strata += [
        title
        for title in free
        if words(title) & vocabulary.STRATUM and not count_of(title) and not is_derived(title)
    ]
    varied = [title for title in dict.fromkeys(strata) if len(distinct(table.column(title))) > 1]
    return Groups(varied, list(filter(None, map(table.find, source.parts))))


@dataclass(frozen=True)
class Parts:
    """The groups, such as provinces or ages, whose rows add up to a place's count."""

    of_row: Ints
    breadth: Ints
    """For each row, above zero if it is labelled as the total of other rows."""
    may_be_absent: bool
    """Whether the source leaves out the rows of parts that had no cases."""


def parts_of(table: Table, groups: Groups, finer: list[str], source: Source) -> Parts:
    """`finer` are other columns that tell apart the rows of one series, such as its counties."""
    breadth = np.zeros(len(table), dtype=np.int64)
    for bit, title in enumerate([*groups.titles, *finer][:60]):
        covers_all = vocabulary.is_all if title in groups.strata else vocabulary.is_total
        if len(distinct(column := table.column(title))) > 1:
            breadth += table.test(column, covers_all).astype(np.int64) << bit
    for title in groups.strata:
        labels = table.labels(title)
        totals = list(filter(vocabulary.is_all, labels))
        how = f", except where a row of {listed(totals)} gives their sum" if totals else ""
        table.warn(
            "rows_summed",
            f"Rows of different {quoted(title)} ({listed(labels)}) were added up{how}. If groups "
            "overlap, or only some are meant, pick them with `where`.",
        )
    of_row = group(map(table.column, [*groups.titles, *finer]), len(table))[0]
    return Parts(of_row, breadth, may_be_absent=source.name == "dhis2")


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


def several_rows(table: Table, title: str) -> ReadError:
    labels = table.labels(title)
    return ReadError(
        "several_rows",
        f"There are several rows for one place and date, which differ in {quoted(title)}: "
        f"{listed(labels)}. Pick one with `where` ({title}={labels[0][:60]}), add them up with "
        "`sum_over`, or read each as a series with `location_column`.",
        "where",
        (f"{title}={label}" for label in labels),
    )
