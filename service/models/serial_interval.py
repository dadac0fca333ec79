"""The serial interval: the days from one case's onset to that of a case it infected."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field
from scipy.special import gammainc, gammaincinv

from service.arrays import Floats

_MAX_DAYS = 365


class GammaInterval(BaseModel):
    """A serial interval given by its mean and standard deviation, in days."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    mean: float = Field(ge=1.01, le=90)
    sd: float = Field(ge=0.01, le=90)


def _check_probabilities(daily: list[float]) -> list[float]:
    if daily[0] != 0:
        raise ValueError("the list starts at day 0, whose probability must be 0")
    if abs(sum(daily) - 1) > 0.05:
        raise ValueError(f"the probabilities must add up to 1, not {sum(daily):.3g}")
    return daily


DailyInterval = Annotated[
    list[Annotated[float, Field(ge=0, le=1)]],
    Field(min_length=2, max_length=_MAX_DAYS + 1),
    AfterValidator(_check_probabilities),
]


def daily_probabilities(interval: GammaInterval | list[float]) -> Floats:
    """From day 0, adding up to 1."""
    daily = _discretise(interval) if isinstance(interval, GammaInterval) else np.array(interval)
    return daily / float(daily.sum())


def _discretise(interval: GammaInterval) -> Floats:
    """One day plus a gamma delay, from an onset at any time of its day (Cori et al. 2013).

    The chance of day k is the second difference of ∫F = x·F(x; a) − a·b·F(x; a + 1) at k − 1.
    """
    delay = interval.mean - 1
    shape, scale = (delay / interval.sd) ** 2, interval.sd**2 / delay
    last = min(int(gammaincinv(shape, 1 - 1e-6) * scale) + 2, _MAX_DAYS)
    days = np.maximum(np.arange(-2.0, last + 1), 0)
    area = days * gammainc(shape, days / scale) - delay * gammainc(shape + 1, days / scale)
    daily: Floats = np.maximum(np.diff(area, 2), 0)
    return daily
