"""Refit the coefficients of `auto`, or score it on suites that the fit did not see."""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from service.models.auto import Auto
from service.models.auto.network import COEFFICIENTS, Network
from training.corpus import Corpus
from training.fitting import Recipe, fit
from training.folds import folds
from training.scoring import score_peaks, score_rounds
from training.suites import Suite
from training.tables import read_corpus


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", type=Path, help="holds one folder for each suite")
    parser.add_argument("corpus", type=Path, help="holds index.csv and the tables that it lists")
    parser.add_argument(
        "--left-out",
        action="store_true",
        help="leave the coefficients alone; score each suite with a fit that did not see it",
    )
    parser.add_argument("--keep", type=Path, help="a folder for each suite's left-out fit")
    arguments = parser.parse_args()
    suites = [Suite(path.parent) for path in sorted(arguments.suites.glob("*/suite.json"))]
    if not suites:
        parser.error(f"{arguments.suites} holds no */suite.json")
    if not (arguments.corpus / "index.csv").exists():
        parser.error(f"{arguments.corpus} holds no index.csv")
    corpus = Corpus.draw(read_corpus(arguments.corpus), suites)
    networks = {}
    if arguments.left_out:
        for fold in folds(suites, corpus.panels):
            print("Fitting without", ", ".join(suite.name for suite in fold), flush=True)
            networks |= dict.fromkeys(fold, fit(corpus.without(fold), Recipe()))
    else:
        fit(corpus.examples, Recipe()).save(COEFFICIENTS)
        networks = dict.fromkeys(suites, Network.load(COEFFICIENTS))
    if arguments.keep:
        arguments.keep.mkdir(parents=True, exist_ok=True)
        for suite, network in networks.items():
            network.save(arguments.keep / f"{suite.name}.npz")
    report({suite: networks[suite] for suite in suites})


def report(networks: dict[Suite, Network]) -> None:
    tables = defaultdict(dict)
    for suite, network in networks.items():
        for kind, rows in score_rounds(Auto(network), suite).items():
            if kind == "places":
                kind = "diseases, over the regression" if suite.table else "hubs, over the baseline"
            tables[kind] |= rows
        if suite.peaks is not None:
            peaks = score_peaks(Auto(network), suite, suite.peaks)
            tables["peaks, over the ensemble"][suite.name] = peaks
    for kind, rows in tables.items():
        table = pd.DataFrame(rows).T
        for reach in ("near", "far") if kind.startswith("diseases") else ():
            table.loc[f"{reach}, geometric mean"] = np.exp(
                np.log(table[table.index.str.endswith(reach)]).mean()
            )
        print(f"\n{kind.capitalize()}\n{table.round(3).to_string()}")


if __name__ == "__main__":
    main()
