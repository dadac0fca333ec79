"""Forecasts as a DHIS2 dataValueSet."""

import datetime as dt
import re

import numpy as np
import orjson

from service.errors import InputError
from service.forecasting.forecast import Forecast
from service.formats import periods
from service.formats.outputs.piece import Piece, number_rows
from service.formats.outputs.settings import WriteSettings
from service.notices import Notice, notice
from service.series import Period

_UID = re.compile(r"[A-Za-z][A-Za-z0-9]{10}")
_WEEK_TYPES = {first: name for name, first in periods.DHIS2_WEEKS.items()}


def check(settings: WriteSettings) -> None:
    given = list(_given_elements(settings).values())
    if len(set(given)) < len(given):
        raise InputError(
            "invalid_request",
            "`data_element`, `lower_element` and `upper_element` must differ, or one value would "
            "overwrite another.",
        )


def data_value_set(pieces: list[str], settings: WriteSettings) -> str:
    scheme = "" if _given_elements(settings) else '"dataElementIdScheme":"CODE",'
    return f'{{{scheme}"dataValues":[{",".join(pieces)}]}}'


def data_values(forecast: Forecast, settings: WriteSettings) -> Piece:
    warnings: list[Notice] = []
    tail = (1 - forecast.settings.level) / 2
    levels = {"median": 0.5, "lower": tail, "upper": 1 - tail}
    if not (elements := _given_elements(settings)):
        elements = {role: f"EPICURVE_{forecast.target}_{role}".upper() for role in levels}
        message = (
            f"The values go to the data elements with the codes {', '.join(elements.values())}. "
            "Create those, or set `data_element`, `lower_element` and `upper_element`."
        )
        warnings.append(notice("default_elements", message))
    org_unit = settings.org_unit or forecast.name
    if not _UID.fullmatch(org_unit):
        message = (
            f"The name {org_unit!r} is no DHIS2 UID. Set `org_unit`, or import with "
            "orgUnitIdScheme=NAME or CODE."
        )
        warnings.append(notice("org_unit_not_uid", message))
    shared = {
        "orgUnit": org_unit,
        "categoryOptionCombo": settings.category_option_combo,
        "attributeOptionCombo": settings.attribute_option_combo,
    }
    about = "".join(f", {tag} {value}" for tag, value in forecast.tags.items())
    quantiles = forecast.quantiles([levels[role] for role in elements])
    # Counts are integer data elements, which refuse a fraction.
    rows = number_rows(np.rint(quantiles) if forecast.history.whole else quantiles)
    if not forecast.history.whole:
        scale = " Proportions run from 0 to 1, and not to 100." * (forecast.unit == "proportion")
        message = (
            f"The values have decimals, so their data elements must be of the type Number.{scale}"
        )
        warnings.append(notice("decimal_values", message, severity="info"))
    if forecast.kind == "cumulative" or forecast.history.stock:
        message = (
            "The values are running totals or people at a moment, which DHIS2 must not add up over "
            "periods. Give their data elements the aggregation type Last value."
        )
        warnings.append(notice("not_additive", message))
    values = [
        {
            "dataElement": element,
            "period": period_id(date, forecast.period),
            **{key: value for key, value in shared.items() if value},
            "value": value,
            "comment": f"epicurve {forecast.model} forecast{about}, quantile {levels[role]:.6g}",
        }
        for date, row in zip(forecast.dates.tolist(), rows, strict=True)
        for (role, element), value in zip(elements.items(), row.split(","), strict=True)
    ]
    return Piece(orjson.dumps(values).decode()[1:-1], warnings=warnings)


def period_id(date: dt.date, period: Period) -> str:
    """DHIS2's name for the day, the week that ends on `date`, or the month that holds it."""
    if period != "week":
        return date.strftime("%Y%m%d" if period == "day" else "%Y%m")
    if (week_type := _WEEK_TYPES.get((date.weekday() + 1) % 7)) is None:
        raise InputError(
            "period_unavailable",
            f"DHIS2 has no week that ends on a {date:%A}, as {date} does. Date weekly data by each "
            "week's last day; for daily data set `week_ends` to sunday or saturday.",
        )
    year, week = periods.week_number(date)
    return f"{year}{week_type}{week}"


def _given_elements(settings: WriteSettings) -> dict[str, str]:
    given = {
        "median": settings.data_element,
        "lower": settings.lower_element,
        "upper": settings.upper_element,
    }
    return {role: element for role, element in given.items() if element}
