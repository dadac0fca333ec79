"""Quantiles of sample paths, and the points that replies list them in."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from typing_extensions import TypedDict

from service.arrays import Dates, Floats


class Range(TypedDict):
    median: float
    lower: float
    upper: float


class Point(Range):
    date: str
    quantiles: dict[str, float]


class NowcastPoint(Point):
    """`known` has been reported so far. The other figures are of the final count."""

    known: float


def band_levels(level: float) -> tuple[float, float, float]:
    """The quantile levels of `median`, `lower` and `upper`."""
    return 0.5, (1 - level) / 2, 1 - (1 - level) / 2


def ranks(levels: Sequence[float], paths: int) -> list[int]:
    return [round(level * (paths - 1)) for level in levels]


def path_quantiles(paths: Floats, levels: Sequence[float]) -> Floats:
    """Columns × levels. Each is the value of one path, so whole counts stay whole."""
    return at_levels(sorted_paths([paths])[0], levels)


def at_levels(ordered: Floats, levels: Sequence[float]) -> Floats:
    """Of paths that are sorted along the last axis, which the levels replace."""
    return ordered[..., ranks(levels, ordered.shape[-1])].astype(np.float64).round(6)


def sorted_paths(each: Sequence[Floats]) -> Floats:
    """Matrices of paths × columns, as matrices × columns × ranks."""
    # Single precision holds most counts exactly, and sorts twice as fast.
    ordered = np.empty((len(each), *each[0].shape[::-1]), np.float32)
    for own, paths in zip(ordered, each, strict=True):
        own[:] = paths.T
        if not (own == paths.T).all():
            return np.sort([paths.T for paths in each], axis=2)
    ordered.sort(axis=2)
    return cast(Floats, ordered)


def nowcast_points(
    dates: Dates, known: Floats, paths: Floats, level: float, quantiles: Sequence[float]
) -> list[NowcastPoint]:
    levels = sorted(set(quantiles))
    rows = path_quantiles(paths, [*band_levels(level), *levels]).tolist()
    return [
        NowcastPoint(
            date=str(date),
            known=round(value, 6),
            median=row[0],
            lower=row[1],
            upper=row[2],
            quantiles=dict(zip(map(str, levels), row[3:], strict=True)),
        )
        for date, value, row in zip(dates, known.tolist(), rows, strict=True)
    ]
