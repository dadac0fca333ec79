"""Whether the places help their total: its log score over that of the summed series alone."""

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import epicurve
from service.arrays import Floats
from service.forecasting.forecast import Forecast
from service.forecasting.scores import HUB_LEVELS, covered, wis
from training.panels import Panel
from training.tables import read_corpus

ROUNDS, FEWEST_PLACES, LONGEST_PAST = 60, 5, 400


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="holds index.csv and the tables that it lists")
    panels = [p for p in read_corpus(parser.parse_args().corpus) if len(p.values) >= FEWEST_PLACES]
    diseases, rng = Counter(panel.table for panel in panels), np.random.default_rng(2026)
    scores = defaultdict(list)
    for panel in panels:
        rounds = max(ROUNDS // diseases[panel.table], 2)
        scores[panel.table] += [score(*one) for one in drawn(panel, rounds, rng)]
    means = {table: np.mean(own, axis=0) for table, own in scores.items() if len(own) >= 15}
    table = pd.DataFrame(means, ["total", "alone", "places", "cover95"]).T
    table.insert(0, "total over alone", table.pop("total") / table.pop("alone"))
    table.loc["geometric mean"] = np.exp(np.log(table).mean())
    print(table.round(3).to_string())


def drawn(
    panel: Panel, rounds: int, rng: np.random.Generator
) -> Iterator[tuple[pd.DataFrame, Floats]]:
    """The past of the places that report throughout, and what came next."""
    ahead, length = 3 if panel.period == "month" else 4, len(panel.dates)
    for origin in rng.integers(min(length // 3, 60) + 8, length - ahead, rounds):
        past = slice(max(origin - LONGEST_PAST, 0), origin)
        sent = np.isfinite(panel.values)
        places = sent[:, origin - 1 : origin + ahead].all(1) & (sent[:, past].mean(1) > 0.7)
        known = pd.DataFrame(panel.values[places, past].T, panel.dates[past]).ffill().dropna()
        if places.sum() >= FEWEST_PLACES and len(known) >= 8 and known.values[-4:].sum() >= 20:
            yield known, panel.values[places, origin : origin + ahead].clip(0)


def score(known: pd.DataFrame, came: Floats) -> list[float]:
    def series(values: pd.Series) -> epicurve.Series:
        return epicurve.Series(kind="incident", dates=known.index, cases=values)

    def log_score(forecast: Forecast, observed: Floats) -> float:
        return wis(np.log1p(observed), np.log1p(forecast.quantiles(HUB_LEVELS))).mean()

    places = epicurve.forecast([series(known[place]) for place in known], total=True)
    alone, whole = epicurve.forecast(series(known.sum(axis=1))), came.sum(axis=0)
    return [
        log_score(places.total, whole),
        log_score(alone, whole),
        np.mean([*map(log_score, places, came)]),
        covered(whole, places.total.quantiles(HUB_LEVELS), 0.95).mean(),
    ]


if __name__ == "__main__":
    main()
