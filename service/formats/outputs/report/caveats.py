"""Warnings in the words of a bulletin, and only those that are new or bear on this forecast.

A reply's messages are for whoever sends the table, and name settings. These are for its readers.
"""

from collections import defaultdict
from dataclasses import dataclass

from service.formats.outputs.report.digest import Digest
from service.formats.outputs.report.figures import day, initial, some
from service.formats.outputs.report.place import Place
from service.notices import Notice, is_before

_BEARING = {
    "reporting_jump": "A sudden jump looks like a backlog, and was not taken for a trend.",
    "correction negative_count": "Earlier reports were taken back, and the figures were adjusted.",
    "gaps cells_withheld incomplete_sum zeros_not_stored": "Some reports are missing or withheld.",
    "missed_report release_skipped": "Reporting paused, and that was not taken for a fall.",
    "unreported_end reporting_stopped not_reported reports_stopped": "The latest report is "
    "missing.",
    "last_period_low": "The latest figure is far below the trend. If it is still incomplete, the "
    "forecast is too low.",
    "too_few_versions short_report_history": "Too little is known yet of how late reports come, so "
    "the latest figures and the forecast may be too low.",
    "total_incomplete": "The total is too low, as it lacks places that could not be forecast or "
    "have long been silent.",
    "places_lag": "Some places are behind, and estimates stand in for them in the total.",
    "possible_double_count unlike_added": "The total may count some cases twice, or add up "
    "unlike things.",
    "sum_estimated_alone divided_twice": "This sum need not agree with its parts.",
    "far_extrapolation beyond_validated_horizon few_changes few_cases short_history "
    "no_estimate": "The forecast reaches further than the reports can well support.",
    "worse_than_baseline": "On these reports, the model has done worse than assuming no change.",
    "growth_bounded growth_capped population_reached population_exceeded above_population": "The "
    "forecast or the figures reach the limit of what is possible.",
    "looks_cumulative rolling_sums stock_as_count rate_as_counts": "The figures may not be new "
    "events of each period, as which they were read.",
    "values_too_small": "The figures are so small that rounding blurs them.",
    "beds_from_stay": "Beds in use were worked out from admissions and an assumed mean stay.",
    "serial_interval_assumed lambda_assumed": "The model assumes a pace of spread, that of early "
    "COVID-19.",
}
"""While they are recent, or have no date."""
_WHEN_NEW = {
    "fractional_counts": "The figures hold fractions, but were read as counts.",
    "similar_places": "Two names may stand for one place.",
    "rows_skipped mixed_periods stray_date count_skipped": "Part of the table was left out or "
    "set aside.",
    "not_latest_version": "A later issue exists.",
}
_OTHER = "Something about the table had to be assumed when it was read."
_TEXTS = {code: text for codes, text in (_BEARING | _WHEN_NEW).items() for code in codes.split()}
_BEARS = {code for codes in _BEARING for code in codes.split()}
_FAILED = {
    "too_few_points": "There are too few reports.",
    "total_unavailable": "The series do not add up.",
}


@dataclass(frozen=True)
class Caveat:
    whom: str
    text: str
    grave: bool
    singled_out: frozenset[Place] = frozenset()
    """What most places share marks none of them."""


def of(digest: Digest) -> list[Caveat]:
    """Those to check come first."""
    found: dict[tuple[str, bool], dict[Place, str]] = defaultdict(dict)
    current = [(s, p) for s in digest.sections for p in s.everything if not p.stale]
    for section, place in current:
        for warning in filter(lambda one: _matters(digest, place, one), place.reply["warnings"]):
            when = (
                f" ({day(max(dates), place.own_period)})" if (dates := warning.get("dates")) else ""
            )
            grave = warning.get("severity") != "info" and not is_before(warning, place.lately)
            name = digest.called(section, place) if len(digest.sections) > 1 else place.title
            found[_TEXTS.get(warning["code"], _OTHER), grave].setdefault(place, name + when)
    plain = sum(not place.sum_of for _, place in current)
    caveats = _failures(digest)
    for (text, grave), places in sorted(found.items(), key=lambda item: not item[0][1]):
        concerned = sum(not place.sum_of for place in places)
        common = concerned > max(plain / 2, 1)
        whom = (
            ("All places" if concerned == plain else f"{concerned:,} of {plain:,} series")
            if common
            else ""
        )
        marked = frozenset(() if common or not grave else places)
        caveats.append(Caveat(whom or initial(some([*places.values()], 8)), text, grave, marked))
    return caveats


def _matters(digest: Digest, place: Place, warning: Notice) -> bool:
    code, old = warning["code"], is_before(warning, place.lately)
    if code in _BEARS and not old:
        return True
    if code not in _BEARS and warning.get("severity") == "info":
        return False
    if (warned := digest.edition.warned) is None or place.name not in warned:
        return not old
    before = warned[place.name].get(code)
    return before is None or before < max(warning.get("dates") or [""])


def _failures(digest: Digest) -> list[Caveat]:
    by_cause = defaultdict(list)
    for one in digest.failures:
        by_cause[_FAILED.get(one.error.code, "The figures could not be used.")].append(one.title)
    return [
        Caveat(some(names, 30), f"No forecast. {cause}", True) for cause, names in by_cause.items()
    ]
