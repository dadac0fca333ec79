"""What `auto` reports about a series: its present trend, and what went into the forecast."""

import numpy as np

from service.arrays import Floats
from service.inference.results import Band, Description, Estimate, Goodness, r_squared
from service.models.auto.history import LEADS
from service.models.auto.trend import REACH, Trend, local_trend
from service.models.base import State
from service.series import Counts, Series

_NOTABLE_TRUST = 0.1
_LN2 = float(np.log(2))


def describe(
    state: State, series: Series, counts: Counts, level: float, step: float = 1
) -> Description:
    """`step` is what a count of one stands for, in a rate or proportion that was rescaled."""
    trend = local_trend(counts)
    reach = trend.reach(level)
    sides = np.array([[0], [-reach], [reach]])
    # With next to no counts, the error of the log level says little about the level itself.
    new = np.exp(trend.log_level + sides * np.minimum(trend.log_level_error, 1.5))
    growth = trend.growth + sides * trend.growth_error
    rate, slowest, fastest = growth[:, -1].tolist()
    growth_rate = Estimate(estimate=rate, lower=slowest, upper=fastest, unit="1/day")
    ceiling = 1 if counts.unit == "proportion" else np.inf
    now, lower, upper = np.minimum(step * new[:, -1], ceiling).tolist()
    rising = trend.probability_rising
    fitted = new if counts.kind == "incident" else _totals(counts, trend, sides)
    reported = ~np.isnan(counts.observed)
    return Description(
        parameters={
            "level": Estimate(
                estimate=now,
                lower=lower,
                upper=upper,
                unit="at a time" if counts.stock else f"per {counts.period}",
            ),
            "growth_rate": growth_rate,
        },
        derived={
            "growth_rate": growth_rate,
            **(
                {"doubling_time": _time_to_double(rate, slowest, fastest)}
                if rate >= 0
                else {"halving_time": _time_to_double(-rate, -fastest, -slowest)}
            ),
            "probability_rising": Estimate(estimate=rising, lower=rising, upper=rising),
        },
        goodness=Goodness(
            r_squared=r_squared(counts.observed[reported], fitted[0, reported]),
            converged=True,
            verdict="The forecast comes from learned coefficients, so no search can fail here.",
        ),
        fitted=Band(counts.dates, *np.minimum(step * fitted, ceiling)),
        curves={"growth_rate": Band(counts.dates, *growth)},
        method=_method(state, series, counts),
    )


def _time_to_double(rate: float, slowest: float, fastest: float) -> Estimate:
    estimate, lower, upper = (_LN2 / r if r > 1e-6 else None for r in (rate, fastest, slowest))
    return Estimate(estimate=estimate, lower=lower, upper=upper, unit="day")


def _totals(counts: Counts, trend: Trend, sides: Floats) -> Floats:
    """The smooth counts added up, scaled to end on the reported total, with dumps left in."""
    dumped = np.where(counts.dumps, counts.new - counts.steady, 0)[1:]
    smooth = np.exp(trend.log_level[1:])
    smooth *= max(counts.new[1:].sum() - dumped.sum(), 0) / smooth.sum()
    totals = counts.total[0] + np.concatenate([[0], np.cumsum(smooth + dumped)])
    errors = np.sqrt(counts.total[0] + np.cumsum(trend.variance))
    band: Floats = np.maximum(totals + sides * errors, 0)
    return band


def _method(state: State, series: Series, counts: Counts) -> list[str]:
    block = "month" if counts.period == "month" else "week"
    steps = [
        f"Forecast each {block}'s {counts.unit} from the recent growth, size and noise of the "
        "series, and from how its own past went on.",
        f"Measured the growth rate over the last {REACH[counts.period] + 1} {counts.period}s at "
        "most, weighting the latest most.",
    ]
    if np.ptp(counts.rhythm) > 0.1:
        steps.append(
            f"Kept a weekday rhythm, from {counts.rhythm.min():.2f} to {counts.rhythm.max():.2f} "
            "times the average day."
        )
    if state["lead"]:
        lead = next((count for count in LEADS[counts.count] if count in series.counts), "cases")
        steps.append(f"Used recent {lead}, which run ahead of {counts.count}.")
    for use in state.get("indicators", ()):
        steps.append(
            f"Used the indicator {use['name']}, which has run {use['lead_days']} days ahead and "
            f"took away {use['weight']:.0%} of past squared errors."
            if use["weight"]
            else f"Left out the indicator {use['name']}: it has stopped, or has not helped so far."
        )
    if (trust := state["season_trust"]) > _NOTABLE_TRUST:
        steps.append(f"Used the same season of earlier years, with weight {trust:.2f} out of 1.")
    if (trust := state["peers_trust"]) > _NOTABLE_TRUST:
        steps.append(f"Used series that move with this one, with weight {trust:.2f} out of 1.")
    if counts.dumps.any():
        steps.append(f"Left {counts.dumps.sum()} reporting jump(s) out of the trend.")
    return steps
