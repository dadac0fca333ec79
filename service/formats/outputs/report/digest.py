"""A whole batch without its paths: what the report and the workbook both show."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from service.forecasting.batch import Placed
from service.forecasting.editions import Edition
from service.formats.dimensions import Dimensions, dimensions, without
from service.formats.outputs.report.course import Course
from service.formats.outputs.report.place import UNNAMED, Place
from service.formats.outputs.settings import WriteSettings
from service.series.failures import Failure
from service.series.sums.families import EVERYTHING, TOTAL, Slot, in_order
from service.series.tags import names_in

_FEW = 3


@dataclass(frozen=True)
class Section:
    """One disease or measure. Each series is in one of its lists, those of most concern first."""

    title: str
    lead: Place | None
    """The sum of everything, whether it was asked for or sent; or the only place."""
    groups: list[Place]
    """The whole area by age, or by another such tag."""
    sums: list[Place]
    """Larger places, the widest first."""
    places: list[Place]
    details: list[Place]
    """Places by age, where each is also there with all ages together."""
    stopped: list[Place]

    @classmethod
    def of(cls, title: str, every: list[Place], tags: Dimensions) -> "Section":
        if (plain := sum(not one.sum_of for one in every)) == 1:  # Its total would only repeat it.
            every = [one for one in every if one.sum_of != 1 or one.is_total]
        widest = max(every, key=lambda one: (one.is_total, one.sum_of))
        if widest.sum_of >= max(plain, 2):  # Its groups mean "all", which goes without saying.
            alls = [tag for tag in tags["groups"] if tag in widest.tags]
            every = [
                _untagged(one, [t for t in alls if one.tags.get(t) == widest.tags[t]])
                for one in every
            ]
            widest = next(one for one in every if one.reply is widest.reply)
        lead = (
            widest if widest.is_total or widest.sum_of >= max(plain, 2) or len(every) == 1 else None
        )
        rest = sorted((one for one in every if one is not lead), key=lambda one: one.calm)
        stopped, rest = [one for one in rest if one.stale], [one for one in rest if not one.stale]

        def differs(one: Place, names: list[str]) -> bool:
            return any(one.tags.get(n) not in (None, lead and lead.tags.get(n)) for n in names)

        kinds = defaultdict(list)
        for one in rest:
            kinds[differs(one, tags["groups"]), differs(one, tags["places"])].append(one)
        groups = kinds[True, False] if lead and kinds[False, True] + kinds[True, True] else []
        areas, details = kinds[False, True] + kinds[False, False], kinds[True, True]
        if not (lead and kinds[False, True]):
            areas, details = [one for one in rest if all(one is not g for g in groups)], []
        # A place with all its ages is a sum too, but of no more series than it has groups.
        most = max(Counter(one.area(tags) for one in details).values(), default=0)
        sums = sorted((one for one in areas if one.sum_of > most), key=lambda one: -one.sum_of)
        places = sorted((one for one in areas if one.sum_of <= most), key=lambda one: one.calm)
        groups = [_untagged(one, tags["places"]) for one in groups]
        return cls(title, lead, groups, sums if places else [], places or sums, details, stopped)

    @cached_property
    def everything(self) -> list[Place]:
        rest = [*self.groups, *self.sums, *self.places, *self.details, *self.stopped]
        return [self.lead, *rest] if self.lead else rest

    @cached_property
    def alerts(self) -> list[Place]:
        """Places come first, since they say where to look."""
        ordered = [
            *self.places,
            *self.details,
            *self.sums,
            *self.groups,
            *filter(None, [self.lead]),
        ]
        return [one for one in ordered if one.alert]

    @cached_property
    def typical(self) -> Place:
        """The headings of a table describe most places, and a row that differs says so."""
        current = self.places or self.everything
        usual = Counter(one.heading for one in current).most_common(1)[0][0]
        return next(one for one in current if one.heading == usual)

    @property
    def direction(self) -> str:
        return self._most([one.now["direction"] for one in self._voices if one.now], "steady")

    @property
    def outlook(self) -> str:
        return self._most([one.outlook for one in self._voices], "unclear")

    @cached_property
    def widely_unusual(self) -> bool:
        """Whether so many places are likely above their usual range that it singles none out."""
        return sum(place.unusual for place in self.places) > max(len(self.places) / 2, _FEW)

    @property
    def concern(self) -> tuple[object, ...]:
        return not self.alerts, min(one.calm for one in self._voices or self.everything)

    @property
    def _voices(self) -> list[Place]:
        return [self.lead] if self.lead else self.places

    @staticmethod
    def _most(ways: list[str], otherwise: str) -> str:
        return next((way for way, n in Counter(ways).items() if n > len(ways) / 2), otherwise)


def _untagged(place: Place, tags: list[str]) -> Place:
    return replace(place, title=without(place.title, place.tags, tags) or place.title)


@dataclass(frozen=True)
class Digest:
    title: str
    sections: list[Section]
    failures: list[Failure]
    edition: Edition
    dimensions: Dimensions

    @classmethod
    def of(cls, results: Iterable[Placed], settings: WriteSettings, edition: Edition) -> "Digest":
        found: list[tuple[Slot, Place | Failure]] = []
        previous = None
        for slot, result in results:
            if isinstance(result, Failure):
                found.append((slot, result))
            # A sum that was both sent and asked for comes twice in a row, and is shown once.
            elif not (result.sum_of and result.future is previous):
                course = Course.of(result) if settings.format == "html" else None
                found.append((slot, Place.of(result, course, slot.section == "total")))
                previous = result.future
        good = [one for _, one in in_order(found) if isinstance(one, Place)]
        tags = dimensions([one.tags for one in good], edition.apart)
        families = defaultdict(list)
        for one in good:
            title = without(one.title, one.tags, tags["apart"])
            whole = not title or (one.sum_of and title in (TOTAL, EVERYTHING))
            title = title if not whole else TOTAL if one.sum_of else UNNAMED
            family = ", ".join(one.tags[tag] for tag in tags["apart"] if tag in one.tags)
            families[family or settings.disease or ""].append(replace(one, title=title))
        sections = [Section.of(title, every, tags) for title, every in families.items()]
        failures = [
            one
            for slot, one in in_order(found)
            if isinstance(one, Failure) and (slot.section != "total" or len(sections) == 1)
        ]
        targets = " and ".join(sorted({one.quantity.target for one in good}))
        title = settings.title or edition.title or f"Forecast of {targets}"
        return cls(title, sorted(sections, key=lambda one: one.concern), failures, edition, tags)

    @cached_property
    def everything(self) -> list[Place]:
        return [place for section in self.sections for place in section.everything]

    @cached_property
    def tags(self) -> list[str]:
        return names_in(place.tags for place in self.everything)

    @property
    def data_end(self) -> str:
        return max(place.data_end for place in self.everything)

    @property
    def subjects(self) -> str:
        """What the sections are of."""
        return "diseases" if self.dimensions["apart"] == ["disease"] else "subjects"

    def called(self, section: Section, place: Place) -> str:
        """With its disease, where there are several."""
        if len(self.sections) == 1:
            return place.subject
        return (
            section.title if place.subject != place.title else f"{section.title} in {place.subject}"
        )
