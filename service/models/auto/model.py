"""The recommended forecaster."""

from collections.abc import Sequence

import numpy as np

from service.arrays import Floats
from service.inference.results import Description
from service.models.auto import description, paths
from service.models.auto.beyond import extend
from service.models.auto.features import anchor, own_features
from service.models.auto.history import AHEAD, History, block_sums, missed_reports
from service.models.auto.network import MIDDLE, shipped
from service.models.auto.peers import peer_features
from service.models.base import Estimation, Model, Options, State
from service.notices import Notice, name_dates, notice
from service.series import Counts, Observations


class Auto(Model[Options]):
    name = "auto"
    title = "Recommended forecaster"
    equation = (
        "Quantiles of ln(1 + y) in each of the next four weeks = a learned function of recent "
        "growth, noise, leading counts, earlier seasons and related series"
    )
    source = "epicurve; learned from past forecast-hub rounds and simulated epidemics"
    options_type = Options
    periods = ("day", "week", "month")
    includes_model_error = True
    validated_days = 7 * AHEAD

    def minimum_points(self, options: Options) -> int:
        return 3

    def share(self, batch: Sequence[Observations]) -> list[State]:
        """The network runs here, on the whole batch at once, and its answer is the state."""
        if not batch:
            return []
        history = History.of(batch)
        features = own_features(history)
        features |= peer_features(history, features)
        knots = shipped().predict(features) + anchor(history)[:, None, None]
        used = ("lead", "season_trust", "peers_trust")
        return [
            {"knots": knots[row], **{name: float(features[name][row]) for name in used}}
            for row in range(len(batch))
        ]

    def estimate(
        self, data: Observations, options: Options, rng: np.random.Generator, shared: State
    ) -> Estimation:
        state, counts = shared, data.target
        if counts.dumps[-1]:
            # No later report shows that the jump was a dump, so the far upper tail allows for it.
            knots = np.array(state["knots"])
            reported = np.log1p(counts.new[-counts.block :].sum())
            knots[:, -1] = np.maximum(knots[:, -1], reported + knots[:, -2] - knots[:, MIDDLE])
            state = state | {"knots": knots}
        return Estimation(state, _missed_report_notices(counts))

    def describe(
        self, state: State, data: Observations, options: Options, level: float, steps: int
    ) -> Description:
        return description.describe(state, data.target, level)

    def simulate(
        self,
        state: State,
        data: Observations,
        options: Options,
        steps: int,
        rng: np.random.Generator,
    ) -> Floats:
        counts = data.target
        blocks = -(-steps // 7) + 1 if counts.period == "day" else steps
        knots = np.asarray(state["knots"], dtype=np.float64)[:blocks]
        if blocks > AHEAD:
            knots = extend(knots, History.of([data]), blocks)
        seed = int(rng.integers(2**63))
        sums = paths.block_paths(knots, seed)
        whole = not np.any(counts.observed % 1 > 0)
        if whole:
            sums = np.rint(sums)
        if counts.period == "day":
            sums = paths.daily_paths(sums, counts, seed, whole)
        return sums[:steps].T


def _missed_report_notices(counts: Counts) -> list[Notice]:
    missed = missed_reports(block_sums(counts))[::-1]
    if not len(missed):
        return []
    dates = counts.dates[-1 - counts.block * missed]
    message = (
        f"`{counts.count}` drops from a high level to zero in the "
        f"{'month' if counts.period == 'month' else 'week'} up to {name_dates(dates)}. That was "
        "taken for a missed report, not for the end of the epidemic."
    )
    return [notice("missed_report", message, dates)]
