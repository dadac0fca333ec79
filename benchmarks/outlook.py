"""How true the trend, the usual range and the warning of a low last period are, on past rounds.

python -m benchmarks.outlook path/to/scoreboard [--every N]
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd

import epicurve

TEXT = dict.fromkeys(("origin", "location", "date", "disease"), str)
BINS = [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1]


def requests(history, origin):
    known = (
        history[history.origin == origin]
        if "origin" in history
        else history[history.date <= origin]
    )
    for _, rows in known.groupby("disease") if "disease" in known else [(None, known)]:
        counts = [name for name in ("cases", "deaths", "admissions") if name in rows]
        yield [
            epicurve.Series(
                name=name, kind="incident", dates=own.date.tolist(), **{c: own[c] for c in counts}
            )
            for name, own in rows.groupby("location")
        ]


def outcomes(suite, every):
    about = json.loads((suite / "suite.json").read_text())
    history, truth = (
        pd.read_csv(suite / f"{name}.csv.gz", dtype=TEXT, keep_default_na=False, na_values=[""])
        for name in ("history", "truth")
    )
    period = about.get("period", "week")
    ahead = 1 if period == "month" else 2
    observed = truth[truth.horizon == ahead].set_index(["origin", "location"]).observed
    for origin in sorted(truth.origin.unique())[::every]:
        for batch in requests(history, origin):
            for one in epicurve.forecast_many(
                batch, target=about["target"], period=period, horizon=ahead
            ):
                if (
                    hasattr(one, "trend")
                    and str(one.history.dates[-1]) == origin
                    and (origin, one.name) in observed
                ):
                    value = observed[origin, one.name]
                    upper = np.nan if one.usual is None else one.usual[-1, 1]
                    yield {
                        "said": one.trend["probability_higher"],
                        "higher": value > one.trend["latest"],
                        "above_usual": np.nan if np.isnan(upper) else value > upper,
                        "doubted": "origin" not in history
                        and any(w["code"] == "last_period_low" for w in one.warnings),
                        "final": "origin" not in history,
                    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="replay every Nth round only")
    asked = parser.parse_args()
    suites = sorted(path.parent for path in asked.folder.glob("*/suite.json"))
    found = pd.DataFrame([row for suite in suites for row in outcomes(suite, asked.every)])
    binned = found.groupby(pd.cut(found.said, BINS, include_lowest=True), observed=True)
    print(
        binned.agg(
            forecasts=("said", "size"), said=("said", "mean"), higher=("higher", "mean")
        ).round(2)
    )
    print(f"Periods above the usual range: {found.above_usual.astype(float).mean():.3f}")
    print(f"Final figures doubted as incomplete: {found[found.final].doubted.mean():.3f}")


if __name__ == "__main__":
    main()
