"""What the names of a hub's targets say, and which of them a series is forecast for."""

import re
from collections.abc import Sequence

from service.errors import InputError
from service.formats.inputs.vocabulary import count_of, key, words
from service.formats.outputs.hub import tasks
from service.formats.outputs.settings import WriteSettings
from service.formats.wording import listed
from service.series import Count, Series, Unit

_PREFIX = re.compile(r"^(?:peak week|peak|wk) ")
_CHANGE = re.compile(r"^wk (.*) rate change$")


def is_peak(target: str) -> bool:
    return "peak" in words(target)


def is_change(target: str) -> bool:
    return bool(_CHANGE.match(target))


def source(target: str) -> str:
    """The weekly target whose data a peak or a rate change is made from."""
    return _CHANGE.sub(r"wk inc \1", _PREFIX.sub("wk ", target))


def sources(settings: WriteSettings) -> list[str]:
    return list(dict.fromkeys(map(source, settings.hub_targets)))


def peak_week(target: str) -> str:
    return f"peak week {_PREFIX.sub('', source(target))}"


def unit_of(name: str) -> Unit:
    said = words(name)
    return "proportion" if said & {"prop", "proportion"} else "rate" if "rate" in said else "count"


def asked(settings: WriteSettings, named: Sequence[str]) -> list[str]:
    """Those named, with the peaks and rate changes of each that the hub has them for."""
    weekly = list(dict.fromkeys(map(source, named)))
    kinds = []
    if settings.hub_rate_change:
        counted = [one for one in weekly if unit_of(one) == "count"] or weekly
        kinds.append([f"{one.replace(' inc ', ' ')} rate change" for one in counted])
    if settings.hub_peaks:
        kinds += [[f"peak {_PREFIX.sub('', one)}" for one in weekly], [*map(peak_week, weekly)]]
    offered = tasks.targets(settings.hub_tasks) if settings.hub_tasks is not None else []
    derived = ([one for one in kind if one in offered] or kind for kind in kinds)
    return list(dict.fromkeys([*named, *(one for kind in derived for one in kind)]))


def source_of(series: Series, count: Count | None, among: Sequence[str]) -> str:
    """A series is known by a tag, or else by its unit, or else by what it counts."""
    said = [words(value) for value in series.tags.values()]
    fitting = [one for one in among if key(one) in map(key, series.tags.values())] or list(among)
    for suits in (
        lambda one: unit_of(one) == series.unit,
        lambda one: any(own and own <= words(one) for own in said),
        lambda one: count_of(one) in ([count] if count else series.counts),
    ):
        fitting = [*filter(suits, fitting)] or fitting
    if len(fitting) > 1:
        raise InputError(
            "hub_target_mismatch",
            f"The series {series.title[:60]!r} could be for any of {listed(fitting)}. Give it the "
            "tag `measure` with its target's name, or send a file with a column of targets.",
        )
    return fitting[0]
