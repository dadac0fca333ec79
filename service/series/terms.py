"""What a series can hold."""

from typing import Literal, get_args

Kind = Literal["cumulative", "incident"]
Count = Literal["cases", "deaths", "recovered", "admissions", "occupancy"]
Unit = Literal["count", "rate", "proportion"]
COUNTS: tuple[Count, ...] = get_args(Count)
STOCK: Count = "occupancy"
"""People at a moment, such as beds in use. It is never summed over time or differenced."""
