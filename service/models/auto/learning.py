"""From tables to states: the network runs here, on a whole sample at once."""

from collections.abc import Sequence

import numpy as np

from service.arrays import Floats
from service.models.auto import reconciling
from service.models.auto.dependence import loadings, noise_shares
from service.models.auto.features import Inputs, Reader
from service.models.auto.history import History
from service.models.auto.indicators import Advice, advise
from service.models.auto.network import MIDDLE, Network, widened
from service.models.auto.regression import Replay
from service.models.auto.rows import Signals
from service.models.auto.waves import allow_for_a_turn
from service.models.base import State
from service.series import Table


def learn(network: Network, tables: Sequence[Table], far: bool) -> list[State]:
    """The tables are of one pace. Without `far`, the states hold only its near blocks."""
    wholes, size = reconciling.wholes(tables), sum(map(len, tables))
    # Rows learn from those that end with them, and a whole from itself alone.
    ends = np.concatenate([table.ends for table in tables]).astype(np.int64)
    group = np.append(ends, ends.max() + 1 + np.arange(len(wholes)))
    tables = [*tables, *(whole for _, whole in wholes)]
    history = History.of(tables, group)
    pace, reader = history.pace, Reader(history)
    signals, replayed = reader.read(pace.near)
    advice = advise(history, replayed, tables)
    knots = _knots(network, history, advice, signals, replayed)
    if far:
        # The near blocks stand, so that a longer horizon changes none of their digits.
        later = _knots(network, history, advice, *reader.read(pace))[:, pace.near.ahead :]
        knots = np.hstack([knots, later])
    _allow_for_surges(knots, tables)
    noise, loaded = noise_shares(knots), loadings(history, replayed.errors)
    seasons, peers = (signals.context[f"{name}_trust"] / 2 for name in ("season", "peers"))
    for at, (rows, _) in enumerate(wholes, start=size):
        years = history.length[at] / pace.year
        weight = reconciling.whole_weight(seasons[at], years, peers[rows].mean())
        parts = reconciling.Parts(knots[rows], noise[rows], loaded[rows], pace)
        knots[rows], loaded[rows] = parts.reconciled(knots[at], weight)
    columns = {
        "knots": knots,
        "noise": noise,
        "loadings": loaded,
        "missed": [row.nonzero()[0] for row in history.missed],
        "ends_of_blocks": (history.stock > 0).tolist(),
        "lead": signals.context["lead"].tolist(),
        "indicators": advice.uses if advice else [[]] * len(knots),
        "season_trust": seasons.tolist(),
        "peers_trust": peers.tolist(),
    }
    states = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return states[:size]


def _knots(
    network: Network, history: History, advice: Advice | None, signals: Signals, replayed: Replay
) -> Floats:
    changes = network.predict(Inputs.of(signals))
    apart = signals.moves["regression"] - changes[..., MIDDLE]
    changes += (replayed.trust * apart)[..., None]
    changes = allow_for_a_turn(changes, history, signals)
    if advice:
        changes = advice.applied(changes, signals.moves["regression"])
    return widened(changes + history.logs[:, :1, None], signals)


def _allow_for_surges(knots: Floats, tables: Sequence[Table]) -> None:
    """No later report shows that a last jump was a dump, so the far upper tail allows for it."""
    jumped = np.concatenate([table.dumps[:, -1] for table in tables])
    reported = np.concatenate(
        [t.new[:, -(1 if t.first.stock else t.first.block) :].sum(axis=1) for t in tables]
    )
    surge = np.log1p(reported)[:, None] + knots[..., -2] - knots[..., MIDDLE]
    knots[jumped, :, -1] = np.maximum(knots[..., -1], surge)[jumped]
