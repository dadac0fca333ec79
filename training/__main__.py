"""Refit the coefficients of `auto` from a folder of suites, or score it on left-out ones."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri

from service.forecasting.scores import HUB_LEVELS
from service.models.auto.features import anchor, own_features
from service.models.auto.network import COEFFICIENTS, Network
from service.models.auto.paths import interpolation
from service.models.auto.peers import peer_features
from training import corpus
from training.fitting import fit
from training.suites import Suite


def score(network: Network, suite: Suite) -> dict[str, float]:
    history = suite.rounds.history
    own = own_features(history)
    peers = peer_features(history, own)
    together, alone = (
        suite.score(np.rint(np.expm1(np.maximum(knots @ interpolation(ndtri(HUB_LEVELS)), 0))))
        for others in (peers, {name: 0 * values for name, values in peers.items()})
        for knots in [network.predict(own | others) + anchor(history)[:, None, None]]
    )
    return together | {"log, sent alone": alone["log"]}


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
