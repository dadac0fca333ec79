"""The same jobs as an analyst would do them without the service."""

import numpy as np
import pandas as pd
from scipy.integrate import odeint
from scipy.optimize import least_squares
from statsforecast import StatsForecast
from statsforecast.models import AutoETS


def ets_forecaster(batch):
    """A function that forecasts four weeks with bands, from the fourth root of the counts."""
    frame = pd.concat(
        pd.DataFrame(
            {
                "unique_id": s["name"],
                "ds": pd.to_datetime(s["dates"]),
                "y": pd.Series(s["cases"], dtype=float).ffill().fillna(0) ** 0.25,
            }
        )
        for s in batch
    )
    forecaster = StatsForecast(models=[AutoETS()], freq="7D", n_jobs=1)
    return lambda: forecaster.forecast(df=frame, h=4, level=[50, 95])


def bootstrapped_generalized_logistic(totals, horizon=14, replicates=200):
    """Fit C' = r·C^p·(1 − C/K) to new counts, and refit it to Poisson draws around the fit."""
    rng = np.random.default_rng(0)
    days = len(totals) - 1

    def new_counts(parameters, steps):
        r, p, size = parameters
        curve = odeint(
            lambda c, _: r * abs(c) ** p * (1 - c / size), totals[0], np.arange(steps + 1)
        )
        return np.maximum(np.diff(curve[:, 0]), 0)

    def fit(new, start):
        bounds = ([0, 0, totals[0]], [50, 1, np.inf])
        return least_squares(lambda x: new_counts(x, days) - new, start, bounds=bounds).x

    best = fit(np.diff(totals), [1, 0.8, 2 * totals[-1]])
    draws = [fit(rng.poisson(new_counts(best, days)), best) for _ in range(replicates)]
    paths = [rng.poisson(new_counts(draw, days + horizon)) for draw in draws]
    return [np.quantile(values, [0.025, 0.5, 0.975], axis=0) for values in (draws, paths)]
