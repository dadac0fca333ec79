"""Refit the coefficients of `auto`, or score it on suites that the fit did not see."""

import argparse
from pathlib import Path

from service.models.auto import Auto
from service.models.auto.network import COEFFICIENTS, Network
from training.corpus import Corpus
from training.fitting import fit
from training.folds import folds
from training.report import print_report
from training.suites import Suite
from training.tables import read_tables


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds scoreboard/, corpus/ and the other tables")
    parser.add_argument(
        "--left-out",
        action="store_true",
        help="leave the coefficients alone; score each suite with a fit that did not see it",
    )
    arguments = parser.parse_args()
    found = sorted(arguments.data.glob("scoreboard/*/suite.json"))
    if not found:
        parser.error(f"{arguments.data} holds no scoreboard/*/suite.json")
    if not (arguments.data / "corpus/index.csv").exists():
        parser.error(f"{arguments.data} holds no corpus/index.csv")
    suites = [Suite(path.parent) for path in found]
    corpus = Corpus.draw(read_tables(arguments.data), suites)
    networks = {}
    if arguments.left_out:
        for fold in folds(suites, corpus.panels):
            print("Fitting without", ", ".join(suite.name for suite in fold), flush=True)
            networks |= dict.fromkeys(fold, fit(corpus.without(fold)))
    else:
        fit(corpus.examples).save(COEFFICIENTS)
        networks = dict.fromkeys(suites, Network.load(COEFFICIENTS))
    print_report({suite: Auto(networks[suite]) for suite in suites})


if __name__ == "__main__":
    main()
