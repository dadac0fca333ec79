"""The recommended forecaster."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from service.arrays import Floats
from service.inference.results import Description
from service.models.auto import description
from service.models.auto.beyond import extend
from service.models.auto.days import daily_paths
from service.models.auto.dependence import loadings, noise_shares
from service.models.auto.features import Inputs, read
from service.models.auto.history import MONTHS, WEEKS, History, pace_of
from service.models.auto.network import MIDDLE, Network, shipped, widened
from service.models.auto.paths import block_paths, draw_ranks
from service.models.auto.scale import Scale, rescaled, takes_odds
from service.models.base import Estimation, Model, Options, State
from service.notices import Notice, name_dates, notice
from service.series import Counts, Observations

MOST_BLOCKS = 400_000
"""Series times weeks that are read at once. A larger request is dealt out into even samples."""


class Auto(Model[Options]):
    name = "auto"
    title = "Recommended forecaster"
    equation = (
        "Quantiles of ln(1 + y) in each of the next 26 weeks or 12 months = a learned function of "
        "recent growth, noise, leading counts, earlier seasons, related series and a regression "
        "on the request's own past"
    )
    source = "epicurve; learned from surveillance tables, forecast-hub rounds and simulations"
    options_type = Options
    periods = ("day", "week", "month")
    includes_model_error = True
    validated_days = 7 * WEEKS.ahead

    def __init__(self, network: Network | None = None) -> None:
        """Training passes a network of its own, to score it."""
        self._network = network

    def minimum_points(self, options: Options) -> int:
        return 3

    def share(self, batch: Sequence[Observations]) -> list[State]:
        """The network runs here, on the whole batch at once, and its answer is the state."""
        states: list[State] = [{"stream": row} for row in range(len(batch))]
        for state, data in zip(states, batch, strict=True):
            if data.target.unit != "count":
                state["step"] = Scale.of(
                    data.series, data.target.count, takes_odds(data.series)
                ).step
        for rows in _read_together(batch):
            learned = self._learn([_as_counts(states[row], batch[row]) for row in rows])
            for row, state in zip(rows, learned, strict=True):
                states[row] |= state
        return states

    def _learn(self, batch: Sequence[Observations]) -> list[State]:
        history = History.of(batch)
        signals, replayed = read(history)
        changes = (self._network or shipped()).predict(Inputs.of(signals))
        apart = signals.moves["regression"] - changes[..., MIDDLE]
        changes += (replayed.trust * apart)[..., None]
        knots = widened(changes + history.logs[:, :1, None], signals.context["lead"])
        # No later report shows that a last jump was a dump, so the far upper tail allows for it.
        for row, counts in enumerate(data.target for data in batch):
            if counts.dumps[-1]:
                own, reported = knots[row], np.log1p(counts.new[-counts.block :].sum())
                own[:, -1] = np.maximum(own[:, -1], reported + own[:, -2] - own[:, MIDDLE])
        columns = {
            "knots": knots,
            "noise": noise_shares(knots),
            "loadings": loadings(history, replayed.errors),
            "missed": [row.nonzero()[0] for row in history.missed],
            "lead": signals.context["lead"].tolist(),
            "season_trust": (signals.context["season_trust"] / 2).tolist(),
            "peers_trust": (signals.context["peers_trust"] / 2).tolist(),
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def estimate(
        self, data: Observations, options: Options, rng: np.random.Generator, shared: State
    ) -> Estimation:
        return Estimation(shared, _missed_report_notices(shared, data.target))

    def describe(
        self, state: State, data: Observations, options: Options, level: float, steps: int
    ) -> Description:
        if data.target.unit == "count":
            return description.describe(state, data.target, level)
        scale = Scale.of(data.series, data.target.count, odds=False)
        return description.describe(state, rescaled(data, scale).target, level, scale.step)

    def simulate(
        self,
        state: State,
        data: Observations,
        options: Options,
        steps: int,
        rng: np.random.Generator,
    ) -> Floats:
        scaled = _as_counts(state, data)
        counts, pace = scaled.target, pace_of(data.target)
        blocks = -(-steps // 7) + 1 if counts.period == "day" else steps
        if "stream" not in state:
            state = self._upgraded(state, data)
        knots, noise = np.asarray(state["knots"])[:blocks], np.asarray(state["noise"])[:blocks]
        if blocks > len(knots):
            knots = extend(knots, History.of([scaled]), blocks)
            noise = np.append(noise, noise_shares(knots)[len(noise) :])
        seed, stream = int(rng.integers(2**63)), state["stream"]
        ranks = draw_ranks(noise, np.asarray(state["loadings"]), pace, seed, stream)
        sums = block_paths(knots, ranks)
        whole = counts.unit == "count" and not (counts.observed > np.floor(counts.observed)).any()
        if whole:
            sums = np.rint(sums)
        if counts.period == "day":
            sums = daily_paths(sums, ranks, counts, seed, stream, whole)
        paths = sums[:steps].T
        if counts.unit == "count":
            return paths
        paths = Scale(state["step"], takes_odds(data.series)).down(paths)
        if counts.unit == "proportion" and counts.kind == "cumulative":
            gained = np.minimum(np.cumsum(paths, axis=1), 1 - data.target.last_total)
            return np.diff(gained, prepend=0)
        return paths

    def _upgraded(self, state: State, data: Observations) -> State:
        """Release 0.1.0 stored four blocks. They stand, and lead over into today's forecast."""
        stored, (fresh,) = np.asarray(state["knots"]), self.share([data])
        later = fresh["knots"][len(stored) - 1 :]
        fade = 0.8 ** np.arange(1, len(later))[:, None]
        knots = np.vstack([stored, np.sort(later[1:] + fade * (stored[-1] - later[0]), axis=1)])
        return fresh | {"knots": knots}


def _read_together(batch: Sequence[Observations]) -> Iterator[list[int]]:
    """The rows of each pace, in as many even samples as keep within `MOST_BLOCKS`."""
    for pace in (WEEKS, MONTHS):
        rows = [row for row, data in enumerate(batch) if pace_of(data.target) is pace]
        blocks = [len(batch[row].target.dates) // batch[row].target.block for row in rows]
        width = min(max(blocks, default=0) + 1, pace.memory)
        parts = math.ceil(len(rows) * width / MOST_BLOCKS)
        yield from (rows[part::parts] for part in range(parts))


def _as_counts(state: State, data: Observations) -> Observations:
    if data.target.unit == "count":
        return data
    return rescaled(data, Scale(state["step"], takes_odds(data.series)))


def _missed_report_notices(state: State, counts: Counts) -> list[Notice]:
    if not len(missed := state["missed"]):
        return []
    dates = counts.dates[-1 - counts.block * np.asarray(missed)[::-1]]
    message = (
        f"`{counts.count}` drops from a high level to zero in the "
        f"{'month' if counts.period == 'month' else 'week'} up to {name_dates(dates)}. That was "
        "taken for a missed report, not for the end of the epidemic."
    )
    return [notice("missed_report", message, dates)]
