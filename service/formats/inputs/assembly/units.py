"""Whether values are counts, rates or proportions, by their title and by their numbers."""

from dataclasses import replace

import numpy as np

from service.arrays import Floats
from service.formats.inputs import vocabulary
from service.formats.inputs.layout.measures import Measure
from service.formats.inputs.layout.plan import Plan
from service.formats.inputs.settings import Asked, ReadError, Scale
from service.formats.inputs.table import Table
from service.formats.inputs.values.numbers import are_percentages
from service.formats.inputs.vocabulary import Said, count_of, key, scale_of, words
from service.formats.wording import listed, pasted, quoted
from service.series import Unit

_UNIT_COLUMNS = ("unit", "units", "unite", "unidad", "unidade", "einheit", "unita", "eenheid")


def unit_of(scale: Scale) -> Unit:
    return "proportion" if scale == "percent" else scale


def settle(plan: Plan, blocks: list[Floats], asked: Asked) -> tuple[Plan, list[Floats], Scale]:
    """The main count's scale and the counts that share it, with percentages as proportions."""
    table, kept, values = plan.table, list[Measure](), list[Floats]()
    main: Scale = "count"
    for measure, block in zip(plan.measures, blocks, strict=True):
        seen = block[plan.rows_of(measure)] if measure.labels else block
        given = asked.unit if not kept or measure.named else None
        own = table.quiet() if kept else table
        scale = _scale(own, measure, seen[np.isfinite(seen)], given, wide=plan.dating.wide)
        found, unit = unit_of(scale), unit_of(main)
        if kept and found != unit:
            message = f"{quoted(measure.title)} is a {found} and not a {unit}, so it was left out."
            table.warn("count_skipped", message, "info")
            continue
        if scale == "percent":
            message = f"{quoted(measure.title)} is in percent, and was divided by 100."
            table.warn("percent_converted", message)
            block = np.round(block / 100, 14)
        main = main if kept else scale
        kept.append(
            replace(measure, kind=measure.kind or ("incident" if found == "proportion" else None))
        )
        values.append(block)
    _match_hub_target(plan, unit_of(main), asked)
    return replace(plan, measures=tuple(kept)), values, main


def _scale(
    table: Table, measure: Measure, values: Floats, given: Scale | None, *, wide: bool
) -> Scale:
    top, title = values.max(initial=0), quoted(measure.title)
    if given:
        return "percent" if given == "proportion" and 1 < top <= 100 else given
    if are_percentages(table.sample(measure.columns[0])):
        return "percent" if top <= 100 else "rate"
    fractions = bool(np.any(values != np.rint(values)))
    said = scale_of(measure.title) or (None if wide else scale_of(measure.columns[0]))
    said = said or _from_context(table, measure, fractions=fractions)
    if said is None:
        if not fractions or values.min() < 0 or top > 1 or count_of(measure.title):
            return "count"
        message = f"{title} lies between 0 and 1, and was read as a proportion."
        table.warn("unit_assumed", f"{message} If it is a rate or a percentage, set `unit`.")
        return "proportion"
    if said == "rate" or top > 100 or values.min(initial=0) < 0:
        message = f"{title} was read as a rate, and not as a count. `unit` can say otherwise."
        table.warn("unit_assumed", message, "info" if said == "rate" else "warning")
        return "rate"
    if top > 1:
        return "percent"
    if said == "share":
        return "proportion"
    table.warn(
        "unit_assumed",
        f"{title} was read as percentages, all of 1 % or less. If 1 stands for 100 %, set "
        f"{pasted('unit', 'proportion')}.",
    )
    return "percent"


def _from_context(table: Table, measure: Measure, *, fractions: bool) -> Said | None:
    """A column of units says it outright. Vaguer words count only for values that are no counts."""
    for title in filter(None, map(table.find, _UNIT_COLUMNS)):
        if len(labels := table.labels(title)) == 1 and (said := scale_of(labels[0])):
            return said
    if not fractions or vocabulary.is_mean(measure.title):
        return None
    cells = [c for t in table.titles[:40] if len(c := table.labels(t)) == 1 and len(c[0]) <= 60]
    around = f"{table.sheet or ''} {table.preamble} {' '.join(cell for (cell,) in cells)}"
    around = "" if count_of(measure.title) else around
    incidence = (words(measure.title) - {"inc"} | words(around)) & vocabulary.INCIDENCE
    return scale_of(around) or ("rate" if incidence else None)


def _match_hub_target(plan: Plan, unit: Unit, asked: Asked) -> None:
    """Admissions must not be submitted as a proportion, nor one disease as another."""
    if len(asked.hub_targets) != 1:
        return
    (wanted,), main = asked.hub_targets, plan.measures[0]
    if key(wanted) in map(key, main.labels):
        return
    labels = (
        [label for label in plan.table.labels(plan.indicator) if label] if plan.indicator else []
    )
    scaled = scale_of(wanted)
    if not asked.unit and (scaled if unit == "count" else count_of(wanted) and not scaled):
        raise ReadError(
            "unknown_element",
            f"`hub_target` is {quoted(wanted)}, but {quoted(main.title)} is a {unit}. Set "
            "`hub_target` to what the file holds, or `unit` to what its values are.",
            "hub_target",
            labels,
        )
    subject = words(main.title) - vocabulary.TIME - vocabulary.KIND["incident"] - {"cum"}
    if (
        plan.source.name == "hubverse"
        and labels
        and not (asked.mapping or subject <= words(wanted))
    ):
        message = f"`hub_target` is {quoted(wanted)}, but the file has {listed(labels)}."
        plan.table.warn("target_renamed", f"{message} The rows of {quoted(main.title)} were read.")
