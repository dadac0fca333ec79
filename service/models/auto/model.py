"""The recommended forecaster."""

from collections.abc import Sequence

import numpy as np

from service.arrays import Floats
from service.inference.results import Description
from service.models.auto import description
from service.models.auto.beyond import extend
from service.models.auto.days import Days, StockDays
from service.models.auto.dependence import noise_shares
from service.models.auto.history import MONTHS, WEEKS, History, pace_of
from service.models.auto.learning import learn
from service.models.auto.network import Network, shipped
from service.models.auto.paths import block_paths, draw_order, rows_at_once
from service.models.auto.scale import Scale, rescaled, takes_odds
from service.models.base import MODEL_STREAM, Estimation, Model, Options, State
from service.notices import Notice, name_dates, notice
from service.series import Counts, Observations, Table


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
    estimates_at_random = False
    validated_days = 7 * WEEKS.ahead
    sample_rows = 512

    def __init__(self, network: Network | None = None) -> None:
        """Training passes a network of its own, to score it."""
        self._network = network

    def minimum_points(self, options: Options) -> int:
        return 3

    def share(
        self, tables: Sequence[Table], steps: int | None = None, before: int = 0
    ) -> list[State]:
        scales = [_scales(table) for table in tables]
        learned = {}
        for pace in (WEEKS, MONTHS):
            alike = [
                rescaled(table, own) if own else table
                for table, own in zip(tables, scales, strict=True)
                if pace_of(table.first) is pace
            ]
            if alike:
                far = steps is None or any(_blocks(t.first, steps) > pace.near.ahead for t in alike)
                learned[pace] = iter(learn(self._network or shipped(), alike, far))
        states = [
            next(learned[pace_of(table.first)]) | ({"step": own[row].step} if own else {})
            for table, own in zip(tables, scales, strict=True)
            for row in range(len(table))
        ]
        return [state | {"stream": row} for row, state in enumerate(states, start=before)]

    def estimate(
        self, data: Observations, options: Options, rng: np.random.Generator, shared: State
    ) -> Estimation:
        return Estimation(shared, _missed_report_notices(shared, data.target))

    def describe(
        self, state: State, data: Observations, options: Options, level: float, steps: int
    ) -> Description:
        if data.target.unit == "count":
            return description.describe(state, data.series, data.target, level)
        scale = Scale.of(data.series, data.target.count, odds=False)
        return description.describe(
            state, data.series, rescaled(data.alone(), [scale]).first, level, scale.step
        )

    def simulate(
        self,
        state: State,
        data: Observations,
        options: Options,
        steps: int,
        rng: np.random.Generator,
    ) -> Floats:
        return self._draw([state], data.alone(), steps, rng)[0]

    def draw(
        self, states: Sequence[State], table: Table, options: Options, steps: int, seed: int
    ) -> Sequence[Floats]:
        return self._draw(states, table, steps, np.random.default_rng([seed, MODEL_STREAM]))

    def _draw(
        self, states: Sequence[State], table: Table, steps: int, rng: np.random.Generator
    ) -> list[Floats]:
        first, scaled, scales = table.first, table, []
        if first.unit != "count":
            scales = [Scale(state["step"], takes_odds(table.series[0])) for state in states]
            scaled = rescaled(table, scales)
        pace, blocks, seed = pace_of(first), _blocks(first, steps), int(rng.integers(2**63))
        states = [
            state
            if blocks <= len(state["knots"]) and "stream" in state
            else self._carried_on(state, table.take([row]), scaled.take([row]), blocks)
            for row, state in enumerate(states)
        ]
        knots, noise = (np.array([s[name][:blocks] for s in states]) for name in ("knots", "noise"))
        loadings, streams = (np.array([s[name] for s in states]) for name in ("loadings", "stream"))
        whole = ~(table.observed > np.floor(table.observed)).max(axis=1) & (first.unit == "count")
        # Some stored fits hold a stock's weeks as sums.
        spread = StockDays if states[0].get("ends_of_blocks") else Days
        days = spread.of(scaled) if first.period == "day" else None
        paths: list[Floats] = []
        for at in range(0, len(table), step := rows_at_once(blocks)):
            rows = slice(at, at + step)
            order = draw_order(noise[rows], loadings[rows], pace, seed, streams[rows])
            sums = block_paths(knots[rows], order)
            sums = np.where(whole[rows, None, None], np.rint(sums), sums)
            if days:
                sums = days.paths(rows, sums, order, seed, streams[rows], whole[rows])
            paths += [own[:steps].T for own in sums.astype(np.float64, copy=False)]
        if not scales:
            return paths
        return [_as_sent(*each) for each in zip(paths, scales, table.rows, strict=True)]

    def _carried_on(self, state: State, table: Table, scaled: Table, blocks: int) -> State:
        """A state that holds fewer blocks than are wanted, as those of release 0.1.0 do."""
        knots, noise = np.asarray(state["knots"]), np.asarray(state.get("noise", []))
        if len(knots) < pace_of(table.first).ahead:
            # Its blocks stand, and lead over into a fresh forecast of the series alone.
            (fresh,) = self.share([table])
            later = fresh["knots"][len(knots) - 1 :]
            fade = 0.8 ** np.arange(1, len(later))[:, None]
            knots = np.vstack([knots, np.sort(later[1:] + fade * (knots[-1] - later[0]), axis=1)])
            state, noise = fresh | state, np.append(noise, fresh["noise"][len(noise) :])
        if blocks > len(knots):
            knots = extend(knots, History.of([scaled]), blocks)
            noise = np.append(noise, noise_shares(knots)[len(noise) :])
        return state | {"knots": knots, "noise": noise}


def _blocks(counts: Counts, steps: int) -> int:
    """Days need the week after their last, which their trend runs towards."""
    return -(-steps // 7) + 1 if counts.period == "day" else steps


def _scales(table: Table) -> list[Scale]:
    """Counts need none."""
    if table.first.unit == "count":
        return []
    return [Scale.of(series, table.first.count, takes_odds(series)) for series in table.series]


def _as_sent(paths: Floats, scale: Scale, counts: Counts) -> Floats:
    paths = scale.down(paths)
    if counts.unit == "proportion" and counts.kind == "cumulative":
        return np.diff(np.minimum(np.cumsum(paths, axis=1), 1 - counts.last_total), prepend=0)
    return paths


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
