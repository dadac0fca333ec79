"""Names for the array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
Array = NDArray[Any]
"""Numbers of any precision. Long rows are kept in single precision, which halves the work."""

DAY = np.timedelta64(1, "D")
"""For date arithmetic, where numpy deprecates bare integers."""
