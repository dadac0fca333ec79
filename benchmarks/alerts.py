"""How alerts do on slow and lasting outbreaks, and how often the usual range is passed.

python -m benchmarks.alerts path/to/shared
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import epicurve

WEEKS, AFTER = 20, 10
SHAPES = {"lasting": np.full(WEEKS, 5.0), "slow": np.linspace(0.25, 5, WEEKS)}


def judged(table, last):
    batch = [
        epicurve.Series(name=str(name), kind="incident", dates=own.index.tolist(), cases=own)
        for name, own in table.items()
    ]
    return [one.points for one in epicurve.alerts(batch, last=last).successes()]


def outbreaks(shared):
    print("| suite | outbreak | found | weeks on | last five weeks on | weeks on after its end |")
    rng = np.random.default_rng(0)
    for path in sorted(shared.glob("alerts/*/weeks.csv.gz")):
        rows = pd.read_csv(path).query("copy == 0")
        calm = rows.assign(week=rows.groupby("location").cumcount()).pivot_table(
            "cases", "week", "location"
        )
        calm.index = pd.date_range("2010-01-02", periods=len(calm), freq="7D").strftime("%F")
        noise = calm[-104:-52].diff().std().to_numpy() / 2**0.5 + 0.3
        for name, shape in SHAPES.items():
            table = calm.copy()
            table.iloc[-WEEKS - AFTER : -AFTER] += rng.poisson(shape[:, None] * noise)
            each = judged(table, WEEKS + AFTER)
            on = np.array([[point["alert"] for point in points] for points in each])
            during = on[:, :WEEKS]
            shares = during.any(axis=1), during, during[:, -5:], on[:, WEEKS:]
            print(f"| {path.parent.name} | {name} |", *(f"{s.mean():.2f} |" for s in shares))


def usual(shared):
    shares = []
    for path in sorted(shared.glob("corpus/*.csv.gz")):
        rows = pd.read_csv(path)
        table = rows.pivot_table("cases", "date", [c for c in ("disease", "location") if c in rows])
        each = judged(table.iloc[:, :: table.shape[1] // 60 + 1], 520)
        if above := [p["above_usual"] for points in each for p in points if "above_usual" in p]:
            shares.append(np.mean(above))
    low, median, high = np.quantile(shares, [0.1, 0.5, 0.9])
    print(f"Above usual in {len(shares)} tables: median {median:.2f}, {low:.2f} to {high:.2f}")


if __name__ == "__main__":
    outbreaks(Path(sys.argv[1]))
    usual(Path(sys.argv[1]))
