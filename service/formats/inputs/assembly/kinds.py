"""Whether a file's counts are running totals or new counts: the costliest thing to misread."""

from itertools import islice
from typing import get_args

import numpy as np

from service.formats.inputs.assembly.sums import Tally, by_place, place_of
from service.formats.inputs.layout.measures import Measure
from service.formats.inputs.layout.plan import Plan
from service.formats.inputs.profile.courses import Behaviour, behaviour_of
from service.formats.inputs.settings import Asked, ReadError, doubt
from service.formats.inputs.table import Table
from service.formats.inputs.vocabulary import kind_of, may_be_plain_sum
from service.formats.wording import quoted
from service.series import Count, Kind

_SHOWS: dict[Behaviour, Kind] = {
    **dict.fromkeys(("swings", "falls"), "incident"),
    **dict.fromkeys(("restarts", "rises", "climbs"), "cumulative"),
}
_JUDGED_PLACES = 200


def settle(plan: Plan, sums: dict[Count, Tally], asked: Asked) -> tuple[Kind, dict[Count, Tally]]:
    """The kind of the first of these counts, and every count in that kind."""
    tallies = [(measure, sums[measure.count]) for measure in plan.measures if measure.count in sums]
    given = "incident" if (asked.rolling_sum or 1) > 1 else asked.kind
    try:
        return _settle(plan.table, tallies, given) if tallies else ("incident", {})
    except ReadError as error:
        if plan.measures[0].count in sums:
            raise
        plan.table.warn("count_skipped", f"Only the occupancy was read. {error.detail}", "info")
        return "incident", {}


def _settle(
    table: Table, tallies: list[tuple[Measure, Tally]], given: Kind | None
) -> tuple[Kind, dict[Count, Tally]]:
    seen = {measure.count: _behaviour(tally) for measure, tally in tallies}
    main, first = tallies[0]
    doubted = (
        main.kind == "cumulative" and seen[main.count] != "swings" and _may_be_new(main, first)
    )
    if doubted and given == "incident":
        seen[main.count] = "falls"
    if doubted and not given:
        raise doubt(
            "ambiguous_kind",
            f"{quoted(main.title)} falls more often than running totals do, so it may be a sum of "
            "groups' new counts. Set `kind` to cumulative or incident.",
            "kind",
            ["incident", "cumulative"],
        )
    # In a file of both kinds, `kind` speaks of the counts that bear it out.
    mixed = any(_SHOWS.get(seen[m.count]) == given == (m.kind or given) for m, _ in tallies)
    kinds = [_own_kind(table, m, seen[m.count], given, mixed=mixed) for m, _ in tallies]
    kind = kinds[0] or _from_others(table, main, seen[main.count], kinds)
    kinds[0] = kind
    kind = "incident" if seen[main.count] == "restarts" else kind
    settled = {}
    for (measure, tally), own in zip(tallies, kinds, strict=True):
        title, behaviour = quoted(measure.title), seen[measure.count]
        if own is None and kind == "incident" and _SHOWS.get(behaviour) == "cumulative":
            message = f"{title} never falls and may be a running total, so it was left out."
            table.warn("count_skipped", f"{message} Set `kind` to incident to have it read.")
            continue
        if own == "cumulative" and behaviour == "swings" and measure is not main:
            table.warn("count_skipped", f"{title} often falls, as no total does, and was left out.")
            continue
        if own is None:
            message = f"{title} was read as {kind}, like {quoted(main.title)}."
            table.warn("kind_assumed", message, "info")
        elif own == "cumulative" and behaviour == "restarts" and kind == "incident":
            message = (
                f"{title} is a total that starts again each year, and was turned into new counts."
            )
            table.warn("kind_converted", message, "warning")
            tally = _to_new(tally, restarting=True)
        elif own != kind:
            message = f"{title} is {own} and was converted to {kind}, like {quoted(main.title)}."
            table.warn("kind_converted", message)
            tally = _to_new(tally) if kind == "incident" else _to_totals(tally)
        settled[measure.count] = tally
    return kind, settled


def _may_be_new(measure: Measure, tally: Tally) -> bool:
    steps = np.diff(tally.values)[np.diff(place_of(tally.keys)) == 0]
    falls, rises = np.sum(steps < 0), np.sum(steps > 0)
    return (
        may_be_plain_sum(measure.title)
        and not measure.new_counts
        and bool(falls >= max(2, rises / 5))
    )


def _own_kind(
    table: Table, measure: Measure, seen: Behaviour, given: Kind | None, *, mixed: bool
) -> Kind | None:
    title, shown = quoted(measure.title), _SHOWS.get(seen)
    if given:
        # A title can mislead, but not when the numbers bear it out.
        contradicted = measure.kind == shown != given and shown is not None
        if mixed and (contradicted or (seen == "swings" and given == "cumulative")):
            return shown
        if measure.kind and measure.kind != given and not measure.named:
            if contradicted:
                return _contradicted(measure, given)
            table.warn("kind_overridden", f"{title} looks {measure.kind}, but `kind` says {given}.")
        return given
    if measure.kind == "cumulative" and seen == "swings" and may_be_plain_sum(measure.title):
        message = f"{title} often falls, so it is no running total, and was read as new counts."
        table.warn("kind_assumed", f"{message} `kind` can say so.")
        return "incident"
    if seen in ("climbs", "restarts") and not kind_of(measure.title):
        if measure.kind == "incident":
            return None  # Only the layout said so, which a file of totals may share.
        if not measure.kind:
            message = f"{title} has risen for months with hardly a fall, so it was read as running "
            table.warn("kind_assumed", f"{message}totals; `kind` can say so.", "info")
        return "cumulative"
    if measure.kind or shown != "incident":
        return measure.kind
    message = f"{title} often falls, so it was read as new counts; `kind` can say so."
    table.warn("kind_assumed", message, "info" if seen == "swings" else "warning")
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


def _from_others(table: Table, main: Measure, seen: Behaviour, kinds: list[Kind | None]) -> Kind:
    known = set(kinds) - {None}
    if known == {"cumulative"} or (known == {"incident"} and seen == "still"):
        kind: Kind = "cumulative" if "cumulative" in known else "incident"
        table.warn("kind_assumed", f"{quoted(main.title)} was read as {kind}, like the others.")
        return kind
    raise doubt(
        "ambiguous_kind",
        f"{quoted(main.title)} seldom or never falls, so it may be running totals or rising new "
        "counts, and the header does not say. Set `kind` to cumulative or incident.",
        "kind",
        get_args(Kind),
    )


def _behaviour(tally: Tally) -> Behaviour:
    stretches = islice(by_place(tally.keys), _JUDGED_PLACES)
    return behaviour_of((tally.keys[own], tally.values[own]) for _, own in stretches)


def _to_new(totals: Tally, *, restarting: bool = False) -> Tally:
    new = np.diff(totals.values, prepend=np.nan)
    new[np.diff(place_of(totals.keys), prepend=-1) != 0] = np.nan
    if restarting:
        new = np.where(new < -totals.values, totals.values, new)  # It fell by over half.
    return Tally(totals.keys, new)


def _to_totals(new: Tally) -> Tally:
    totals = new.values.copy()
    for _, stretch in by_place(new.keys):
        totals[stretch] = np.nancumsum(totals[stretch])
    return Tally(new.keys, np.where(np.isnan(new.values), np.nan, totals))
