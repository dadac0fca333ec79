"""Derived values assume that the model is right, and the band does not. Here they are compared."""

from collections.abc import Mapping

from service.forecasting.forecast import Forecast
from service.inference.quantiles import path_quantiles
from service.inference.results import Estimate
from service.notices import Notice, notice

# One period's report scatters around the curve, so it must pass the peak's height by more.
_MARGINS = {"final_size": 1.1, "peak_height": 2.0}
_STRAY_COUNTS = 10


def doubt_derived(derived: Mapping[str, Estimate], forecast: Forecast) -> list[Notice]:
    counts, upper = forecast.history, forecast.band_levels[2:]
    ahead = path_quantiles(forecast.new.sum(axis=1, keepdims=True), upper)[0, 0]
    reached = {"final_size": counts.last_total + ahead}
    if forecast.period == counts.period:
        reached["peak_height"] = path_quantiles(forecast.new, upper).max()
    passed = [
        f"{value:,.0f}, where `{name}` is at most {most:,.0f}"
        for name, value in reached.items()
        if name in derived
        and isinstance(most := derived[name]["upper"], float)
        and value > _MARGINS[name] * most + _STRAY_COUNTS
    ]
    if not passed:
        return []
    message = (
        f"By {forecast.dates[-1]} the forecast's band reaches {', and '.join(passed)}. Derived "
        "values assume that the model is right, and the band allows for it being wrong. Plan with "
        "the band."
    )
    return [notice("band_exceeds_derived", message)]
