"""The last line of defence against numbers that a model's code did not foresee."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from service.errors import InputError

_log = logging.getLogger(__name__)


@contextmanager
def numerical_guard(model: str) -> Iterator[None]:
    """Turn a numerical failure into an error of the one series that caused it.

    It is still a bug of ours, so it is logged, and raised as a Python warning, which fails tests.
    """
    try:
        yield
    except (ArithmeticError, IndexError, ValueError) as error:
        _log.exception("Numerical failure in the model %s", model)
        warnings.warn(f"{model} failed with {type(error).__name__}", RuntimeWarning, stacklevel=3)
        raise InputError(
            "numerical_failure",
            f"The calculation of {model} broke down on this series. Try another model, or another "
            "range of dates with `start` and `end`.",
        ) from error
