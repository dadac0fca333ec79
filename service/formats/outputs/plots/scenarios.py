"""A scenario, laid over the panel of its forecast or of one of its curves."""

import numpy as np
from matplotlib.axes import Axes

from service.arrays import Dates, Floats
from service.forecasting.forecast import Scenario
from service.formats.outputs.plots.history import history_of

# Bluish green of the Okabe–Ito palette.
_COLOUR, _DASHES = "#00805d", (0, (4, 2))


def draw_scenario(axes: Axes, dates: Dates, middle: Floats, lower: Floats, upper: Floats) -> None:
    axes.plot(dates, middle, c=_COLOUR, lw=2, ls=_DASHES, zorder=3, label="Scenario")
    axes.fill_between(dates, lower, upper, fc=_COLOUR, alpha=0.15, lw=0, zorder=2)


def overlay(axes: Axes, scenario: Scenario, first: np.datetime64) -> Floats:
    """The scenario's forecast, and its past from `first` on. Returns its median and band."""
    forecast, curve = scenario.forecast, scenario.curve
    band = forecast.quantiles(forecast.band_levels).T
    draw_scenario(axes, forecast.dates, *band)
    past = history_of(forecast, curve)
    shown = past.dates >= max(first, scenario.acts_after)
    axes.plot(past.dates[shown], past.fitted[shown], c=_COLOUR, lw=1.5, ls=_DASHES, zorder=3)
    return band


def changes(scenario: Scenario) -> str:
    named = (
        f"{name} {to if isinstance(to, str) else f'{to:g}'}"
        for name, to in scenario.changed.items()
    )
    level = scenario.forecast.settings.level
    return f"Scenario, with its {100 * level:g} % band: {', '.join(named)}."
