"""A reading as it is offered: its query, a plain description and a preview."""

from urllib.parse import urlencode

import numpy as np

from service.arrays import Floats
from service.formats.inputs.layout.tags import MEASURE
from service.formats.inputs.result import Reading
from service.formats.inputs.settings import Asked, Offer, Preview
from service.formats.wording import listed
from service.series import STOCK, Series, calendar
from service.series.series import json_numbers

_UNSPOKEN = {"level_tags", "trial"}
_LATEST, _CHARTED = 3, 60
_PERIODS = {"day": "Daily", "week": "Weekly", "month": "Monthly"}
_ANSWERS = {
    "sheet": "from {}",
    "date_column": "dated by {}",
    "date_order": "with dates in the order {}",
    "week_system": "in {} weeks",
    "year": "from the year {}",
    "decimal": "with a decimal {}",
    "location_column": "placed by {}",
    "where": "where {}",
    "sum_over": "added up over {}",
    "report_column": "with dates of report from {}",
    "report_kind": "where each report is the {} count",
    "rolling_sum": "where each value covers {} day(s)",
    "total_row": "with {} as the total row",
    "stray_dates": "far-off dates: {}",
}


def query(asked: Asked) -> str:
    stated = asked.model_dump(mode="json", exclude_defaults=True, exclude=_UNSPOKEN)
    spelled = {k: str(v).lower() if isinstance(v, bool) else v for k, v in stated.items()}
    return urlencode(spelled, doseq=True)


def main_values(series: Series, reading: Reading) -> Floats:
    return series.counts.get(reading.gist.count, next(iter(series.counts.values())))


def offer(reading: Reading, asked: Asked, before: Asked) -> Offer:
    """The preview shows the first measure's series with the largest recent values."""
    first = [
        one for one in reading.good if one.tags.get(MEASURE) == reading.good[0].tags.get(MEASURE)
    ]
    shown = max(first, key=lambda one: np.nansum(main_values(one, reading)[-_CHARTED:]))
    values = main_values(shown, reading)
    recent = json_numbers(
        values[: np.flatnonzero(~np.isnan(values)).max(initial=0) + 1][-_CHARTED:]
    )
    preview = Preview(
        series=reading.gist.series,
        first=str(min(one.dates[0] for one in reading.good)),
        last=str(max(one.dates[-1] for one in reading.good)),
        name=shown.title,
        latest=recent[-_LATEST:],
        recent=recent,
    )
    answers = [
        phrase.format(" and ".join(value) if isinstance(value, list) else value)
        for name, phrase in _ANSWERS.items()
        if (value := getattr(asked, name)) != getattr(before, name)
    ]
    description = ", ".join([_describe(reading, shown), *answers])
    return Offer(query=query(asked), description=description, preview=preview)


def _describe(reading: Reading, shown: Series) -> str:
    gist, by = reading.gist, reading.layout["used"].get("by")
    period = _PERIODS[calendar.infer_period(shown.dates)]
    kind = "running totals of " if shown.kind == "cumulative" else "new " * (shown.unit == "count")
    what = f"{kind * (gist.count != STOCK)}{gist.measures[0] if gist.measures else 'rows'}"
    if reading.layout["shape"] == "line_list":
        what = "counts of the rows"
    elif len(gist.measures) > 1:
        alike = all((one.kind, one.unit) == (shown.kind, shown.unit) for one in reading.good)
        what = f"{kind * alike}{listed(gist.measures, 3)}, each apart,"
    elif gist.count != "cases":
        what += f" as {gist.count}"
    places = f" in {gist.places:,} places" if gist.places > 1 else ""
    return f"{period} {what}{places}".rstrip(",") + (f", by {by}" if by else "")
