"""Whether a file's counts are running totals or new counts: the costliest thing to misread."""

from itertools import islice
from typing import Literal, get_args

import numpy as np

from service.formats.inputs.assembly.sums import Tally, by_place, place_of
from service.formats.inputs.layout.count_columns import Measure
from service.formats.inputs.settings import ReadError
from service.formats.inputs.table import Table
from service.formats.wording import quoted
from service.series import Count, Kind
from service.series.kind_checks import often_falls

_Behaviour = Literal["falls", "rises", "still"]
_JUDGED_PLACES = 200


def settle(
    table: Table, tallies: list[tuple[Measure, Tally]], given: Kind | None
) -> tuple[Kind, dict[Count, Tally]]:
    """The kind of the main count, which comes first, and every count in that kind."""
    main = tallies[0][0]
    kinds = [_own_kind(table, measure, tally, given) for measure, tally in tallies]
    kind = kinds[0] or _from_others(table, tallies, kinds)
    settled = {main.count: tallies[0][1]}
    for (measure, tally), own in zip(tallies[1:], kinds[1:], strict=True):
        title = quoted(measure.title)
        if own is None and kind == "incident" and _behaviour(tally) == "rises":
            message = f"{title} never falls and may be a running total, so it was left out."
            table.warn("count_skipped", f"{message} Set `kind` to incident to have it read.")
            continue
        if own is None:
            table.warn("kind_assumed", f"{title} was read as {kind}, like {quoted(main.title)}.")
        elif own != kind:
            message = f"{title} is {own} and was converted to {kind}, like {quoted(main.title)}."
            table.warn("kind_converted", message)
            tally = _to_new(tally) if kind == "incident" else _to_totals(tally)
        settled[measure.count] = tally
    return kind, settled


def _own_kind(table: Table, measure: Measure, tally: Tally, given: Kind | None) -> Kind | None:
    title = quoted(measure.title)
    if given and measure.kind and given != measure.kind and not measure.named:
        # A title can mislead, but not when the numbers bear it out.
        behaviour = _behaviour(tally)
        if behaviour == ("falls" if measure.kind == "incident" else "rises"):
            return _contradicted(measure, given)
        table.warn("kind_overridden", f"{title} looks {measure.kind}, but `kind` says {given}.")
    if kind := given or measure.kind:
        return kind
    if _behaviour(tally) != "falls":
        return None
    table.warn(
        "kind_assumed", f"{title} often falls, so it was read as new counts; `kind` can say so."
    )
    return "incident"


def _contradicted(measure: Measure, given: Kind) -> Kind:
    raise ReadError(
        "conflicting_kind",
        f"`kind` says that the file is {given}, but {quoted(measure.title)} is {measure.kind} by "
        f"its header and its numbers. Leave `kind` out; `output_kind` asks for a {given} "
        "forecast.",
        "kind",
        [measure.kind or given],
    )


def _from_others(
    table: Table, tallies: list[tuple[Measure, Tally]], kinds: list[Kind | None]
) -> Kind:
    main, tally = tallies[0]
    known = set(kinds) - {None}
    if known == {"cumulative"} or (known == {"incident"} and _behaviour(tally) == "still"):
        kind: Kind = "cumulative" if "cumulative" in known else "incident"
        table.warn("kind_assumed", f"{quoted(main.title)} was read as {kind}, like the others.")
        return kind
    raise ReadError(
        "ambiguous_kind",
        f"{quoted(main.title)} seldom or never falls, so it may be running totals or rising new "
        "counts, and the header does not say. Set `kind` to cumulative or incident.",
        "kind",
        get_args(Kind),
    )


def _behaviour(tally: Tally) -> _Behaviour:
    """What most of the places do whose counts move at all."""
    falls = rises = 0
    for _, stretch in islice(by_place(tally.keys), _JUDGED_PLACES):
        values = tally.values[stretch]
        values = values[~np.isnan(values)]
        # A total may be corrected, but does not step down to half of its peak.
        subsides = np.count_nonzero(np.diff(values) < 0) >= 2 and values[-1] < values.max() / 2
        if often_falls(values) or subsides:
            falls += 1
        elif np.count_nonzero(np.diff(values) > 0) >= 2:
            rises += 1
    return "falls" if falls > rises else "rises" if rises else "still"


def _to_new(totals: Tally) -> Tally:
    new = np.diff(totals.values, prepend=np.nan)
    new[np.diff(place_of(totals.keys), prepend=-1) != 0] = np.nan
    return Tally(totals.keys, new)


def _to_totals(new: Tally) -> Tally:
    totals = new.values.copy()
    for _, stretch in by_place(new.keys):
        totals[stretch] = np.nancumsum(totals[stretch])
    return Tally(new.keys, np.where(np.isnan(new.values), np.nan, totals))
