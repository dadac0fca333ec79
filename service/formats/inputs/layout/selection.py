"""Which rows are meant, and which of them add up."""

from dataclasses import dataclass

from service.formats.inputs import vocabulary
from service.formats.inputs.profile.columns import column_of, holds_dates
from service.formats.inputs.settings import Option, ReadError, ReadSettings, doubt
from service.formats.inputs.sources import Source
from service.formats.inputs.table import Table
from service.formats.inputs.vocabulary import count_of, fold, is_derived, words
from service.formats.wording import listed, pasted, quoted


def filter_rows(table: Table, settings: ReadSettings) -> Table:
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
            shown = [] if column_of(table, title).personal and len(labels) > 3 else labels
            detail = f"`where` {cause}, but {quoted(title)} has {listed(shown) or 'no such cell'}."
            raise ReadError("no_rows", detail, "where", (f"{title}={label}" for label in shown))
        table = table.take(rows)
    return table


def without_deleted(table: Table, source: Source) -> Table:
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
    apart = table.require_each(settings.by, "by")
    strata = table.require_each(settings.sum_over, "sum_over")
    strata += [title for title in free if _names_groups(table, title)]
    varied = [title for title in dict.fromkeys(strata) if column_of(table, title).size > 1]
    parts = [title for title in map(table.find, source.parts) if title and title not in apart]
    return Groups([title for title in varied if title not in apart], parts)


def _names_groups(table: Table, title: str) -> bool:
    """`age_group` does, but `AGE 0-4` holds the counts of one group."""
    said = words(title)
    if not said & vocabulary.STRATUM or count_of(title) or is_derived(title):
        return False
    return not (any(map(str.isdigit, said)) and column_of(table, title).nature == "numbers")


def several_rows(table: Table, title: str) -> ReadError:
    """For a column of dates or versions, which neither add up nor make series."""
    labels = sorted(filter(None, table.labels(title)), key=lambda label: (len(label), label))
    answers: list[dict[str, object]] = [{"where": [f"{title}={labels[-1]}"]}, {"by": [title]}]
    if holds_dates(table, title):
        answers = [{"report_column": title}, {"date_column": title}, *answers[:1]]
    return doubt(
        "several_rows",
        f"There are several rows for one place and date, which differ in {quoted(title)}. Pick one "
        f"with {pasted('where', f'{title}={labels[-1]}')}. If it says when each was reported, name "
        "it with `report_column`.",
        "where",
        (f"{title}={label}" for label in labels),
        (Option(answer, at / 2) for at, answer in enumerate(answers)),
    )
