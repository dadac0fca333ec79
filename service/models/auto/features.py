"""All that the network sees of a request. No signal depends on a place, a date or a disease."""

from dataclasses import dataclass, replace

import numpy as np

from service.arrays import Array
from service.models.auto.history import History, Pace
from service.models.auto.leads import lead_signals
from service.models.auto.peers import Peers
from service.models.auto.recent import recent_signals
from service.models.auto.regression import Regression, Replay
from service.models.auto.rows import Signals
from service.models.auto.seasons import Season, season_signals
from service.models.auto.terms import Terms
from service.models.auto.waves import wave_signals

_LARGEST_MOVE = 6


@dataclass(frozen=True)
class Inputs:
    """Signals as two tables. In each the moves come first, and the context follows."""

    now: Array
    """Series × signals."""
    ahead: Array
    """Series × blocks ahead × signals."""
    names: tuple[list[str], list[str], list[str], list[str]]
    """Of the moves and the context in `now`, and of those in `ahead`."""

    @classmethod
    def of(cls, signals: Signals) -> "Inputs":
        moves, context, later_moves, later_context = (
            [name for name, values in kind.items() if values.ndim == axes]
            for axes in (1, 2)
            for kind in (signals.moves, signals.context)
        )
        every = signals.moves | signals.context
        now, ahead = (
            np.array([every[name] for name in names], np.float32).clip(
                -_LARGEST_MOVE, _LARGEST_MOVE
            )
            for names in (moves + context, later_moves + later_context)
        )
        return cls(now.T, ahead.transpose(1, 2, 0), (moves, context, later_moves, later_context))


class Reader:
    """Holds what is the same however far ahead the forecast runs."""

    def __init__(self, history: History) -> None:
        self._history, self._season, self._peers = history, Season.of(history), Peers.of(history)
        self._peer_season = self._peers.mean(self._season.curve)
        # The less the peers are trusted, the more evidence the regression needs to follow them.
        levels = (0.12 + 0.88 * self._peers.trust[:, None]) * self._peers.mean(history.levels)
        terms = Terms.of(history, self._season, levels, self._peer_season)
        self._regression, self._recent = Regression(history, terms), recent_signals(history)

    def read(self, pace: Pace) -> tuple[Signals, Replay]:
        """The signals, and the request's own regression, which some of them come from."""
        history = replace(self._history, pace=pace)
        replayed = self._regression.replay(history)
        seasons = season_signals(history, self._season, self._peer_season)
        own = self._recent | wave_signals(history) | lead_signals(history) | seasons
        own |= replayed.signals
        return own | self._peers.signals(own) | _horizon(history), replayed


def _horizon(history: History) -> Signals:
    pace = history.pace
    blocks = np.broadcast_to(np.arange(1.0, pace.ahead + 1), (len(history.logs), pace.ahead))
    context = {
        "horizon": np.log(blocks) - 1.5,
        "horizon_years": 3 * blocks / pace.year - 0.7,
        "horizon_near": 2 / blocks - 0.5,
    }
    return Signals(context=context)
