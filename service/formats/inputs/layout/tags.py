"""What each series is of: the columns that become its tags, and the series that they make."""

from dataclasses import dataclass, replace

import numpy as np

from service.formats.inputs import limits, vocabulary
from service.formats.inputs.layout.places import Level, Places
from service.formats.inputs.profile.columns import column_of
from service.formats.inputs.table import Table, group
from service.formats.inputs.vocabulary import words
from service.limits import LONGEST_NAME
from service.series.tags import Tags

DISEASE, MEASURE = "disease", "measure"
_MOST_PARENTS = 3


@dataclass(frozen=True)
class Subjects(Places):
    """The series of a table, by their number."""

    labels: list[str | None]
    tags: list[Tags]
    places: list[str]

    def of_measure(self, title: str) -> "Subjects":
        return replace(
            self,
            names=[joined(name, title) for name in self.names],
            labels=[label and joined(label, title) for label in self.labels],
            tags=[own | {MEASURE: title[:LONGEST_NAME]} for own in self.tags],
        )


def names_diseases(table: Table, title: str) -> bool:
    column = column_of(table, title)
    if column.nature != "text" or column.size < 2 or column.flag or column.size > 500:
        return False
    known = sum(bool(words(label) & vocabulary.DISEASES) for label in table.labels(title))
    return bool(words(title) & vocabulary.DISEASE) or known >= max(2, column.size / 10)


def parents(table: Table, level: Level, texts: list[str]) -> list[str]:
    """The columns that put the places into larger ones, those first that are titled as places."""
    most = table.combinations(*level)
    fewer = [t for t in texts[:50] if 1 < column_of(table, t).size < 0.8 * most and t not in level]
    fewer.sort(key=lambda title: not words(title) & (vocabulary.PLACE | vocabulary.NAME))
    return [title for title in fewer if table.follows(title, level)][:_MOST_PARENTS]


def constant_names(table: Table, texts: list[str]) -> list[str]:
    """The first columns with one proper name or code throughout, which may well be the place."""
    constant = {t: table.labels(t)[0] for t in texts[:20] if column_of(table, t).size == 1}
    named = [t for t, cell in constant.items() if cell.istitle() or cell.isupper()]
    return [title for title in named if len(constant[title].split()) <= 3][:2]


def tag_names(table: Table, titles: list[str], indicator: str, by: list[str]) -> dict[str, str]:
    """By title. Diseases and measures get the names that keep them from being added up."""
    names = {title: " ".join(title.replace(",", " ").split())[:LONGEST_NAME] for title in titles}
    diseases = [t for t in titles if t != indicator and names_diseases(table, t)]
    widest = min(diseases, key=lambda title: column_of(table, title).size, default="")
    for title, name in ((widest, DISEASE), (indicator, MEASURE)):
        if title in names and title not in by and name not in names.values():
            names[title] = name
    return names


def subjects(
    table: Table, places: Places, labels: dict[str, str], splits: list[str], tags: dict[str, str]
) -> Subjects:
    """Each place's rows, split by these columns. A tag is left out where a series is of all."""
    of_row, firsts = table.groups(splits, places.of_row)
    if not splits:
        of_row, firsts = places.of_row, np.unique(places.of_row, return_index=True)[1]
    limits.check_series(len(firsts))
    own = [places.names[place] for place in places.of_row[firsts].tolist()]
    groups = [table.spell(table.column(title)[firsts]) for title in splits]
    rows = list(zip(own, *groups, strict=True))
    if len(set(names := [joined(*dict.fromkeys(parts)) for parts in rows])) < len(rows):
        names = [" / ".join(parts).strip(" /") for parts in rows]
    shown = [joined(labels[at], *rest) if at in labels else None for at, *rest in rows]
    found: list[Tags] = [{} for _ in names]
    for title, tag in tags.items():
        column = table.column(title)
        sizes = np.bincount(of_row[group([of_row, column], len(table))[1]])
        for at, text in enumerate(table.spell(column[firsts])):
            if text and sizes[at] == 1 and (tag == DISEASE or not vocabulary.is_all(text)):
                found[at][tag] = text[:LONGEST_NAME]
    return Subjects(names, of_row, shown, found, own)


def joined(*parts: str) -> str:
    return " / ".join(filter(None, parts))
