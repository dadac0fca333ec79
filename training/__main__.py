"""Refit the coefficients of `auto` from a folder of suites, or score it on left-out ones."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from service.models.auto.network import COEFFICIENTS
from training import corpus
from training.fitting import fit
from training.scoring import score
from training.suites import Suite


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds one folder for each suite")
    parser.add_argument(
        "--left-out",
        action="store_true",
        help="write nothing; score each suite with a fit that saw none of its weeks",
    )
    arguments = parser.parse_args()
    suites = [Suite(path.parent) for path in sorted(arguments.folder.glob("*/suite.json"))]
    if not suites:
        parser.error(f"{arguments.folder} holds no */suite.json")
    examples = corpus.build(suites, np.random.default_rng(0))
    if arguments.left_out:
        scores = {s.name: score(fit(examples.without(s.scored_days)), s) for s in suites}
    else:
        network = fit(examples)
        COEFFICIENTS.write_text(network.to_text(), encoding="utf-8")
        scores = {suite.name: score(network, suite) for suite in suites}
    print(pd.DataFrame(scores).T.round(3).to_string())


if __name__ == "__main__":
    main()
