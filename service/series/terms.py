"""What a series can hold."""

from typing import Literal, get_args

Kind = Literal["cumulative", "incident"]
Count = Literal["cases", "deaths", "recovered", "admissions"]
Unit = Literal["count", "rate", "proportion"]
COUNTS: tuple[Count, ...] = get_args(Count)
