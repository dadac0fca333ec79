"""The whole helps its parts: their sum is drawn towards a forecast of the summed series.

The whole has the least noise, and its parts have the most evidence. Only the parts' states are
changed, so each can still be drawn alone, and any sum of them adds up. `benchmarks/wholes.py`
scores the result.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.special import expit, ndtri

from service.arrays import Array, Floats, Ints
from service.models.auto.dependence import FACTORS, capped, passing_factor
from service.models.auto.history import Pace
from service.models.auto.network import KNOTS, MIDDLE
from service.models.auto.paths import interpolation
from service.series import Series, Table
from service.series.sums.adding import common_start_of
from service.series.table import tabulate

# The log odds of the whole's weight, and what they gain when its seasons repeat, when it is only
# weeks old, and when its parts do not move together.
ODDS = np.array([-2.5, 4.5, 5.0, 2.5])
_YOUNG_YEARS = 0.2
# A few parts, each forecast in its own right, know more than their sum does.
_FEWEST_PARTS = 5
_LOOSEST, _TIGHTEST = 0.3, 1.3
_MOST_SHIFT, _MOST_SLOPE = 0.5, 1.25
# In standard errors of the sum. The whole's weight is halved where it is so far from the parts.
_FAR = 1.7
_NARROWER, _RULED = 1.25, 0.7
_BAND = interpolation(np.array([-1.645, 0, 1.645]))
_DRAWS, _OWN_DRAWS, _EXACT = 600, 512, 64
_PER_SCORE, _FURTHEST = 32, 3.3
_GRID = interpolation(np.arange(-_FURTHEST, _FURTHEST, 1 / _PER_SCORE) + 0.5 / _PER_SCORE)


def wholes(tables: Sequence[Table]) -> list[tuple[Ints, Table]]:
    """For each set of counts that end together: its rows among all, and their sum as a table."""
    found, before = [], 0
    for table in tables:
        alike: dict[np.datetime64, list[int]] = defaultdict(list)
        for row, end in enumerate(table.ends if table.first.unit == "count" else ()):
            alike[end].append(row)
        for rows in alike.values():
            if len(rows) >= _FEWEST_PARTS and (whole := _summed(table.take(rows))):
                found.append((before + np.array(rows), whole))
        before += len(table)
    return found


def _summed(parts: Table) -> Table | None:
    """From the date on which all but a trifle of the parts had begun."""
    width, first = parts.new.shape[1], parts.first
    start = common_start_of(parts.new, width - parts.lengths + (first.kind == "cumulative"))
    if width - start < max(3, np.median(parts.lengths) / 2):
        return None
    given: dict[str, Any] = {first.count: parts.new[:, start:].sum(axis=0)}
    dates = parts.rows[int(parts.lengths.argmax())].dates[start:]
    tables, _ = tabulate([(Series(kind="incident", dates=dates, **given), first.count)], "missing")
    return tables[0][1] if tables and tables[0][1].first.period == first.period else None


def whole_weight(season_trust: float, years: float, peers_trust: float) -> float:
    evidence = [1, season_trust**2, np.exp(-years / _YOUNG_YEARS), (1 - peers_trust) ** 2]
    return float(expit(ODDS @ evidence))


@dataclass(frozen=True)
class Parts:
    """Series × blocks, as in their states."""

    knots: Floats
    noise: Floats
    loadings: Floats
    pace: Pace

    def reconciled(self, whole: Floats, weight: float) -> tuple[Floats, Floats]:
        """New knots and loadings, from the knots of the whole."""
        near = self.pace.near.ahead
        (low, middle, high), direct = self._summed_band(), (whole @ _BAND).clip(0).T
        ratio = np.log((direct[2] - direct[0] + 0.02) / (high - low + 0.02))[:near].mean()
        # Either forecast's band covers, so the narrower one knows something that the other lacks.
        wanted = np.exp(2 * ratio * (_NARROWER if ratio < 0 else weight))
        medians = np.expm1(self.knots[..., MIDDLE].clip(0, 30)) + 0.1
        shares = medians / medians.sum(axis=0)
        spread = (self.knots[..., -2] - self.knots[..., 1]) / (KNOTS[-2] - KNOTS[1])
        errors = shares * spread
        common, own = self._common_variance(errors), np.sum(errors**2, axis=0) + 1e-12
        # The sum's variance is own + t²·common, where t scales the loadings.
        squared = ((wanted * (own + common) - own) / common.clip(1e-9))[:near].mean()
        tightness = np.sqrt(np.clip(squared, _LOOSEST**2, _TIGHTEST**2))
        # The shift is shared out by the variances of the parts' counts, as least squares would.
        # What would fall on one outbreak among calm places is spread over all.
        slopes = (spread * errors / own).clip(0, _MOST_SLOPE)
        slopes += 1 - np.sum(shares * slopes, axis=0)
        gap = direct[1] - middle
        gap /= 1 + (gap / (_FAR * ((high - low) / 3.29 + 0.01))) ** 2
        # The whole evens out its parts' errors, which is no help where one part has them all.
        gap *= 1 - _RULED * np.max(errors**2, axis=0) / (own + common.clip(0))
        shift = (slopes * weight * gap).clip(-_MOST_SHIFT, _MOST_SHIFT)
        counts = np.expm1(self.knots.clip(0, 30)) * np.exp(shift)[..., None]
        knots = np.where(self.knots > 0, np.log1p(counts), self.knots)
        return knots, capped(tightness * self.loadings)

    @cached_property
    def _shared(self) -> Floats:
        """Series × blocks × factors: the loadings of a block's whole error, noise included."""
        shared = np.vecdot(self.loadings, self.loadings)[:, None]
        kept = np.sqrt(1 - self.noise + self.noise * passing_factor(shared) ** 2)
        loadings: Floats = kept[..., None] * self.loadings[:, None]
        return loadings

    def _common_variance(self, errors: Floats) -> Floats:
        """For each block, what the covariances of the parts add to the variance of their sum."""
        each = errors[..., None] * self._shared
        common: Floats = np.sum(each.sum(axis=0) ** 2 - np.sum(each**2, axis=0), axis=1)
        return common

    def _summed_band(self) -> Floats:
        """(5 %, 50 %, 95 %) × blocks, of ln(1 + the sum of the parts as they are)."""
        common, own = _shocks()
        # Parts take their own shocks by size, so that the order of a request changes nothing.
        ranks = np.argsort(np.argsort(-self.knots[:, 0, MIDDLE], kind="stable"))
        own, rows, sums = own[ranks % len(own)], np.arange(len(ranks))[:, None], []
        for knots, shared in zip(
            self.knots.swapaxes(0, 1), self._shared.swapaxes(0, 1), strict=True
        ):
            alone = np.sqrt(1 - np.vecdot(shared, shared))[:, None].astype(np.float32)
            scores = shared.astype(np.float32) @ common + alone * own + _FURTHEST
            cells = (scores * _PER_SCORE).astype(np.int32).clip(0, _GRID.shape[1] - 1)
            counts = np.rint(np.expm1((knots @ _GRID).clip(0, 30)))
            sums.append(counts.take(cells + rows * _GRID.shape[1]).sum(axis=0))
        band: Floats = np.log1p(np.sort(sums)[:, [_DRAWS // 20, _DRAWS // 2, -1 - _DRAWS // 20]]).T
        return band


@cache
def _shocks() -> tuple[Array, Array]:
    """Of the factors, and of single parts. The first rows, which weigh most, do not correlate."""
    strata = ndtri((np.arange(_DRAWS // 2) + 0.5) / _DRAWS)
    rng = np.random.default_rng(0)
    half = rng.permuted(np.tile(strata, (FACTORS + _OWN_DRAWS, 1)), axis=1)
    half *= rng.choice([-1, 1], half.shape)
    lengths = np.linalg.norm(half[:_EXACT], axis=1, keepdims=True)
    half[:_EXACT] = np.linalg.qr(half[:_EXACT].T)[0].T * lengths
    shocks = np.hstack([half, -half]).astype(np.float32)
    return shocks[:FACTORS], shocks[FACTORS:]
