"""How often `auto`'s 95 % bands hold where no forecast hub scored: days, months and growth rates.

python -m benchmarks.auto_bands SUITES_FOLDER
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import service
from service.series import Series, calendar
from training.panels import Panel
from training.suites import Suite

ORIGINS = 400
AHEAD = {"day": (1, 7, 14), "week": (1,), "month": (1, 3)}
HINDSIGHT = {"day": 21, "week": 6}


def hits(panel: Panel, share: float, rng: np.random.Generator) -> Iterator[tuple[str, bool]]:
    """Forecast single series from random origins, in the panel's own period."""
    period = calendar.infer_period(panel.dates)
    for _ in range(round(ORIGINS * share)):
        values = rng.choice(panel.counts[panel.target])
        dates, values = panel.dates[np.isfinite(values)], values[np.isfinite(values)]
        if len(values) < 8:
            continue
        end = int(rng.integers(5, len(values) - 1))
        series = Series(kind="incident", dates=dates, cases=values)
        now = service.fit(series, end=dates[end].item(), horizon=AHEAD[period][-1])
        truth = dict(zip(dates.astype(str), values, strict=True))
        for point in now["forecast"]["points"]:
            if point["horizon"] in AHEAD[period] and truth.get(point["date"], -1) >= 0:
                inside = point["lower"] <= truth[point["date"]] <= point["upper"]
                yield f"{period} {point['horizon']}", inside
        if period in HINDSIGHT and end + HINDSIGHT[period] < len(dates):
            later = service.fit(series, end=dates[end + HINDSIGHT[period]].item(), horizon=1)
            growth = {p["date"]: p["estimate"] for p in later["curves"]["growth_rate"]}
            said = now["derived"]["growth_rate"]
            yield f"growth, by {period}", said["lower"] <= growth[str(dates[end])] <= said["upper"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    rng, table = np.random.default_rng(0), {}
    for path in sorted(parser.parse_args().folder.glob("*/suite.json")):
        suite, tally = Suite(path.parent), defaultdict(list)
        if not suite.is_hub or suite.unit != "count":
            continue
        panels = list(suite.panels())
        places = sum(len(panel.values) for panel in panels)
        for panel in panels:
            views = [panel]
            if calendar.infer_period(panel.dates) == "day":
                views += [panel.in_weeks(0), panel.in_months()]
            for view in views:
                for name, inside in hits(view, len(panel.values) / places, rng):
                    tally[name].append(inside)
        table[suite.name] = {name: np.mean(v) for name, v in tally.items() if len(v) >= 50}
    print(pd.DataFrame(table).round(2).to_string(na_rep=""))


if __name__ == "__main__":
    main()
