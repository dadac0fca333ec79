"""What a hubverse hub accepts, from its tasks.json."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from service.errors import InputError
from service.forecasting.scores import HUB_LEVELS
from service.formats.inputs.vocabulary import key
from service.formats.wording import listed, quoted

_COLUMNS = {"reference_date", "target", "horizon", "target_end_date", "location"}
# Hubs in the United States name places by FIPS code, and agencies by postal code or name.
_STATES = """US US United States, 01 AL Alabama, 02 AK Alaska, 04 AZ Arizona, 05 AR Arkansas,
    06 CA California, 08 CO Colorado, 09 CT Connecticut, 10 DE Delaware, 11 DC District of Columbia,
    12 FL Florida, 13 GA Georgia, 15 HI Hawaii, 16 ID Idaho, 17 IL Illinois, 18 IN Indiana,
    19 IA Iowa, 20 KS Kansas, 21 KY Kentucky, 22 LA Louisiana, 23 ME Maine, 24 MD Maryland,
    25 MA Massachusetts, 26 MI Michigan, 27 MN Minnesota, 28 MS Mississippi, 29 MO Missouri,
    30 MT Montana, 31 NE Nebraska, 32 NV Nevada, 33 NH New Hampshire, 34 NJ New Jersey,
    35 NM New Mexico, 36 NY New York, 37 NC North Carolina, 38 ND North Dakota, 39 OH Ohio,
    40 OK Oklahoma, 41 OR Oregon, 42 PA Pennsylvania, 44 RI Rhode Island, 45 SC South Carolina,
    46 SD South Dakota, 47 TN Tennessee, 48 TX Texas, 49 UT Utah, 50 VT Vermont, 51 VA Virginia,
    53 WA Washington, 54 WV West Virginia, 55 WI Wisconsin, 56 WY Wyoming, 60 AS American Samoa,
    66 GU Guam, 69 MP Northern Mariana Islands, 72 PR Puerto Rico, 78 VI Virgin Islands,
    US USA National"""


@dataclass(frozen=True)
class HubTask:
    """One target. None stands for a column that may hold anything."""

    target: str
    reference_dates: list[str] | None = None
    horizons: list[int] | None = None
    end_dates: list[str] | None = None
    locations: list[str] | None = None
    levels: tuple[float, ...] = HUB_LEVELS
    categories: list[str] | None = None
    """The `output_type_id`s of a pmf."""
    samples: dict[str, Any] | None = None
    """The `output_type_id_params` of samples, or None if the hub takes none."""
    needs_samples: bool = False
    units: str = ""
    highest: float = float("inf")

    def location(self, *names: str) -> str | None:
        """The hub's code for a place with these names."""
        if self.locations is None:
            return names[0]
        if names[0] in self.locations:
            return names[0]
        codes = {key(code).lstrip("0"): code for code in self.locations}
        spellings = [key(name).lstrip("0") for name in filter(None, names)]
        # Elsewhere, 06 and CA may be quite different places.
        if {"06", "48", "US"} <= set(self.locations):
            spellings += [_fips().get(spelling, "") for spelling in spellings]
        return next((codes[one] for one in spellings if one and one in codes), None)


def read(
    document: dict[str, Any] | None, target: str, reference_date: str | None = None
) -> HubTask:
    """With no document, anything goes. Of several rounds with this target, that of the date."""
    if document is None:
        return HubTask(target, samples={})
    found = [_task(block, target) for block in _blocks(document) if target in _targets(block)]
    if not found:
        raise InputError(
            "unknown_hub_target",
            f"The hub has no target {quoted(target)}. Set `hub_target` to one of "
            f"{listed(targets(document), 20)}.",
        )
    fitting = (t for t in found if t.reference_dates is None or reference_date in t.reference_dates)
    if task := next(fitting, None) or (found[-1] if reference_date is None else None):
        return task
    dates = sorted(date for task in found for date in task.reference_dates or ())
    raise InputError(
        "unknown_hub_round",
        f"The hub has no round of {reference_date}. Set `reference_date` to one that it has, such "
        f"as {next((date for date in dates if date > str(reference_date)), dates[-1])}.",
    )


def most_locations(document: dict[str, Any] | None) -> int:
    blocks = _blocks(document) if document else []
    return max(
        (len(_allowed(one["task_ids"].get("location", {})) or ()) for one in blocks), default=0
    )


def targets(document: dict[str, Any]) -> list[str]:
    return list(dict.fromkeys(name for block in _blocks(document) for name in _targets(block)))


def _blocks(document: dict[str, Any]) -> list[dict[str, Any]]:
    try:
        return [dict(block) for one in document["rounds"] for block in one["model_tasks"]]
    except (KeyError, TypeError, ValueError):
        raise _malformed() from None


def _targets(block: dict[str, Any]) -> list[str]:
    try:
        return list(map(str, _allowed(block["task_ids"]["target"]) or []))
    except (AttributeError, KeyError, TypeError):
        raise _malformed() from None


def _task(block: dict[str, Any], target: str) -> HubTask:
    if other := sorted(set(block["task_ids"]) ^ _COLUMNS):
        raise InputError(
            "unsupported_hub",
            f"The hub's columns differ in {listed(other)} from those that can be written: "
            f"{', '.join(sorted(_COLUMNS))}.",
        )
    try:
        ids = {name: _allowed(block["task_ids"][name]) for name in _COLUMNS}
        quantile, pmf, sample = (block["output_type"].get(n) for n in ("quantile", "pmf", "sample"))
        about = [m for m in block.get("target_metadata", []) if m.get("target_id") == target]
        levels = (
            tuple(sorted(map(float, _allowed(quantile["output_type_id"]) or [])))
            if quantile
            else ()
        )
        counts = (
            {
                name: int(sample["output_type_id_params"][name])
                for name in ("min_samples_per_task", "max_samples_per_task")
            }
            if sample
            else {}
        )
        task = HubTask(
            target,
            reference_dates=ids["reference_date"] and list(map(str, ids["reference_date"])),
            horizons=ids["horizon"] and list(map(int, ids["horizon"])),
            end_dates=ids["target_end_date"] and list(map(str, ids["target_end_date"])),
            locations=ids["location"] and list(map(str, ids["location"])),
            levels=levels,
            categories=pmf and list(map(str, _allowed(pmf["output_type_id"]) or [])),
            samples=sample and sample["output_type_id_params"] | counts,
            needs_samples=bool(sample and sample.get("is_required")),
            units=str(about[0].get("target_units", "")) if about else "",
            highest=float((quantile or sample or {}).get("value", {}).get("maximum", "inf")),
        )
    except (AttributeError, KeyError, TypeError, ValueError):
        raise _malformed() from None
    if not all(0 <= level <= 1 for level in levels):
        raise _malformed()
    return task


def _allowed(values: dict[str, Any]) -> list[Any] | None:
    return [*(values.get("required") or []), *(values.get("optional") or [])] or None


@cache
def _fips() -> dict[str, str]:
    states = (entry.split(maxsplit=2) for entry in _STATES.split(","))
    return {key(name): key(code).lstrip("0") for code, *names in states for name in names}


def _malformed() -> InputError:
    return InputError(
        "invalid_request",
        "`hub_tasks` is not a hub's tasks.json, which lists `rounds` of `model_tasks`. It is in "
        "the hub's folder hub-config.",
    )
