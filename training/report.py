"""The tables of the accuracy page."""

import numpy as np
import pandas as pd

from service.models.auto import Auto
from training.scoring import score_alone, score_further, score_indicators, score_peaks, score_rounds
from training.suites import Suite


def print_report(models: dict[Suite, Auto]) -> None:
    diseases, hubs, turns, beds, totals, further, peaks, indicators = ({} for _ in range(8))
    for suite, model in models.items():
        scores = score_rounds(model, suite)
        totals |= scores.get("totals", {})
        if suite.table:
            diseases |= scores["places"]
            further[suite.name] = score_further(model, suite)
        elif suite.is_hub:
            near = scores["places"].pop(f"{suite.name} near")
            hubs[suite.name] = near | {"log, sent alone": score_alone(model, suite)}
            turns |= scores["places"]
        else:
            beds |= scores["places"]
        if suite.indicators:
            indicators[suite.name] = score_indicators(model, suite)
        if suite.peaks is not None:
            peaks[suite.name] = score_peaks(model, suite, suite.peaks)
    for reach in ("near", "far"):
        if rows := [row for name, row in diseases.items() if name.endswith(reach)]:
            diseases[f"{reach}, geometric mean"] = dict(np.exp(np.log(pd.DataFrame(rows)).mean()))
    tables = {
        "Disease suites, over the regression": diseases,
        "Hub suites, over the baseline": hubs,
        "Their rounds within two weeks of a peak": turns,
        "Indicators, over none": indicators,
        "Beds in use, over the baseline": beds,
        "Totals of places": totals,
        "Peaks, over the ensemble": peaks,
        "Inside the 95 % band further ahead": further,
    }
    for title, rows in tables.items():
        if rows:
            print(f"\n{title}\n{pd.DataFrame(rows).T.round(3).to_string()}")
