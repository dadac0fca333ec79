"""A network's scores on a suite's real rounds."""

import numpy as np
from scipy.special import ndtri

from service.arrays import Floats
from service.forecasting.scores import HUB_LEVELS
from service.models.auto.features import anchor, own_features
from service.models.auto.history import History
from service.models.auto.network import Network
from service.models.auto.paths import interpolation
from service.models.auto.peers import peer_features
from training.suites import Suite


def quantiles(network: Network, history: History, alone: bool = False) -> Floats:
    """Series × blocks ahead × the hubs' levels, in whole counts."""
    own = own_features(history)
    peers = {name: values * (not alone) for name, values in peer_features(history, own).items()}
    knots = network.predict(own | peers) + anchor(history)[:, None, None]
    return np.rint(np.expm1(np.maximum(knots @ interpolation(ndtri(HUB_LEVELS)), 0)))


def score(network: Network, suite: Suite) -> dict[str, float]:
    together = suite.score(quantiles(network, suite.rounds.history))
    alone = suite.score(quantiles(network, suite.rounds.history, alone=True))
    return together | {"log, sent alone": alone["log"]}
