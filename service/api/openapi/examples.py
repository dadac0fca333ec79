"""Requests that work as they stand. The counts are made up."""

from typing import Any

from service.models.base import Model

_DATES = [f"2024-03-{day:02}" for day in range(1, 22)]
_CASES = [4, 6, 5, 9, 12, 11, 17, 22, 21, 30, 36, 41, 39, 52, 55, 61, 58, 66, 63, 64, 59]
_NORTH = {"name": "North", "kind": "incident", "dates": _DATES, "cases": _CASES}
_SOUTH = {**_NORTH, "name": "South", "cases": [count // 2 for count in reversed(_CASES)]}

FILE = "date,new_cases\n" + "".join(f"{d},{n}\n" for d, n in zip(_DATES, _CASES, strict=True))
FORECAST = {
    "two_series": {"series": [_NORTH, _SOUTH], "horizon": 7},
    "weeks": {"dataset": "china-outside-hubei", "kind": "incident", "period": "week"},
}
_REPORTS = [(at, late) for at in range(len(_DATES)) for late in range(3) if at + late < len(_DATES)]
_LATE = {
    **_NORTH,
    "dates": [_DATES[at] for at, _ in _REPORTS],
    "reported": [_DATES[at + late] for at, late in _REPORTS],
    "cases": [_CASES[at] // 2 ** (late + 1) for at, late in _REPORTS],
}
NOWCAST = {"late_reports": {"series": _LATE}}
LATE_FILE = "date,report_date,new_cases\n" + "".join(
    f"{date},{day},{count}\n"
    for date, day, count in zip(_LATE["dates"], _LATE["reported"], _LATE["cases"], strict=True)
)
ALERTS = {"two_series": {"series": [_NORTH, _SOUTH], "last": 3}}
BACKTEST = {"own_series": {"series": _NORTH, "models": ["auto", "baseline"], "horizon": 3}}
JOB = {"forecast": FORECAST["two_series"], "backtest": BACKTEST["own_series"]}
QUERY = {"dataset": "china-outside-hubei"}


# What a model must be told, for the bundled table.
_NEEDED = {"two-phase": {"options": {"measures_date": "2020-01-24"}}}


def bundled(model: str) -> dict[str, Any]:
    return {**QUERY, **_NEEDED.get(model, {})}


def for_fit(model: Model[Any]) -> dict[str, Any]:
    needs_more = set(model.needs) - {"cases"} or model.name in _NEEDED
    own = {} if needs_more else {"own_series": {"series": _NORTH}}
    return {"bundled_table": bundled(model.name), **own}
