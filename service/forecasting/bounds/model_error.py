"""Room in the prediction band for the model being wrong.

A curve's own paths allow only for its parameters and for reporting noise. Real outbreaks leave the
curve: one that has saturated flares up, and one that explodes levels off. Scaling the paths could
mend neither, so they are drawn towards a reference that knows no curve: last week's level with a
damped trend, within a spread that grows with lead time. A path with a positive error z is raised
towards the reference at z, and one with a negative error is lowered towards it.

The constants were chosen for a low WIS on the log scale at about 95 % coverage, over all models on
past outbreaks. `benchmarks/model_error.py` measures the result.
"""

from dataclasses import dataclass

import numpy as np

from service.arrays import Floats
from service.forecasting.bounds.track_record import TrackRecord, weekly_level
from service.limits import MAX_COUNT
from service.series import Counts

VALIDATED_DAYS = 28

# The sd of the log error is _SPREAD·weeks^_SPREAD_POWER. Upwards it levels off at _CEILING.
_SPREAD, _SPREAD_POWER, _DOWNWARD_SPREAD, _CEILING = 0.4, 0.7, 1.15, 1.4
# The prior counts as this many past errors, each of which counts for at most _LARGEST_ERROR sds.
_PRIOR_WEIGHT, _LARGEST_ERROR = 6.0, 2.5
# Weekly log growth is cut off at _STEEPEST_TREND and fades over _TREND_WEEKS.
_TREND_TRUST, _STEEPEST_TREND, _TREND_WEEKS = 0.75, 0.45, 2.5
# Counts a week that can turn up after none at all.
_STRAY_COUNTS = 2.0
# A path goes the share 1 − exp(−z²/_PULL) of the way to the reference.
_PULL = 0.3
# The share of a path's error that never changes. With less, middle paths would stray to both sides
# in turn, and the median of their totals would leave the curve.
_LASTING = 0.9


@dataclass(frozen=True)
class ModelError:
    level: float
    """New counts a week, in the last week."""
    trend: float
    """Log growth a week."""
    scale: float
    """The model's past errors on this series, relative to what is usual."""

    @classmethod
    def estimate(cls, counts: Counts, record: TrackRecord) -> "ModelError":
        level, before = weekly_level(counts), weekly_level(counts, weeks_ago=1)
        trend = np.clip(np.log((level + 5) / (before + 5)), -_STEEPEST_TREND, _STEEPEST_TREND)
        errors = np.log((record.observed + 3) / (record.projected + 3))
        usual = _spread(record.lead_weeks) ** 2 + 2 / (record.observed + 3)
        squares = np.minimum(errors**2 / usual, _LARGEST_ERROR**2)
        scale = np.sqrt((_PRIOR_WEIGHT + squares.sum()) / (_PRIOR_WEIGHT + len(squares)))
        return cls(level, _TREND_TRUST * float(trend), float(scale))

    def describe(self) -> str:
        return (
            "The prediction band allows for the model being wrong, by "
            f"{self.scale:.2f} times the usual amount, going by its errors on this series."
        )

    def widen(self, paths: Floats, counts: Counts, rng: np.random.Generator) -> Floats:
        """Paths with the same median in each period. Later periods change no earlier one."""
        own = np.ascontiguousarray(paths.T)
        for_errors, for_rounding = rng.spawn(2)
        z = _wandering_errors(own.shape, for_errors)
        own_ranked = np.sort(own, axis=1)
        median = own_ranked[:, [own.shape[1] // 2]]
        reference = self._reference(z, counts)
        pull = -np.expm1(-(z**2) / _PULL)
        # Adding lifts a curve off zero, and dividing brings one down from any height.
        raised = own + pull * np.maximum(reference - median, 0)
        lowered = own * np.minimum(reference / np.maximum(median, 1e-9), 1) ** pull
        widened = np.floor(np.where(z > 0, raised, lowered) + for_rounding.random(own.shape))
        return _recentre(np.minimum(widened, MAX_COUNT), own_ranked).T

    def factors(self, shape: tuple[int, ...], counts: Counts, rng: np.random.Generator) -> Floats:
        """Paths × periods: by how much each path is off, given the `rng` that `widen` got."""
        z = _wandering_errors(shape[::-1], rng.spawn(2)[0])
        factors: Floats = np.exp(self._log_errors(z, _lead_weeks(z, counts))).T
        return factors

    def _reference(self, z: Floats, counts: Counts) -> Floats:
        """Periods × paths: the new counts that each error z stands for."""
        weeks = _lead_weeks(z, counts)
        growth = self.trend * _TREND_WEEKS * -np.expm1(-(weeks + 0.5) / _TREND_WEEKS)
        shares = counts.rhythm / counts.block
        usual = (self.level + _STRAY_COUNTS) * np.resize(shares, len(z))[:, None]
        reference: Floats = usual * np.exp(growth + self._log_errors(z, weeks))
        return reference

    def _log_errors(self, z: Floats, weeks: Floats) -> Floats:
        spread = self.scale * _spread(weeks)
        up, down = spread / np.hypot(1, spread / _CEILING), _DOWNWARD_SPREAD * spread
        return z * np.where(z > 0, up, down)


def _lead_weeks(z: Floats, counts: Counts) -> Floats:
    weeks: Floats = (np.arange(len(z))[:, None] + 0.5) * counts.step_days / 7
    return weeks


def _spread(weeks: Floats) -> Floats:
    return _SPREAD * weeks**_SPREAD_POWER


def _wandering_errors(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Periods × paths, each standard normal: a lasting part, and a random walk of growth."""
    lasting = rng.standard_normal(shape[1])
    summed = np.cumsum(np.cumsum(rng.standard_normal(shape), axis=0), axis=0)
    drift = summed / np.sqrt(np.cumsum(np.arange(1.0, shape[0] + 1) ** 2))[:, None]
    errors: Floats = np.sqrt(_LASTING) * lasting + np.sqrt(1 - _LASTING) * drift
    return errors


def _recentre(widened: Floats, own_ranked: Floats) -> Floats:
    """Widening one side drags the median along, so shift each period's middle ranks back.

    Paths keep their order within a period, and no quantile ends up inside the model's own.
    """
    order = np.argsort(widened, axis=1, kind="stable")
    ranked = np.take_along_axis(widened, order, axis=1)
    ranks, middle = np.arange(widened.shape[1]), widened.shape[1] // 2
    median = own_ranked[:, [middle]]
    first, past = (ranked < median).sum(axis=1), (ranked <= median).sum(axis=1)
    reach = 0.8 * middle
    shift = np.clip(np.clip(middle, first, np.maximum(past - 1, first)) - middle, -reach, reach)
    tent = np.maximum(1 - np.abs(ranks - middle) / reach, 0)
    sources = np.rint(ranks + shift[:, None] * tent).astype(np.int64)
    ranked = np.take_along_axis(ranked, sources, axis=1)
    ranked = np.where(ranks <= middle, np.minimum(ranked, own_ranked), ranked)
    ranked = np.where(ranks >= middle, np.maximum(ranked, own_ranked), ranked)
    np.put_along_axis(widened, order, ranked, axis=1)
    return widened
