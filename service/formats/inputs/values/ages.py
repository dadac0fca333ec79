"""Labels of age groups as ranges of years, which tell whether groups overlap."""

import re
from typing import NamedTuple

from service.formats.inputs.vocabulary import fold

_OLDEST = 200
_NOT_YEARS = re.compile(r"\d ?(?:m|w|d|j(?!ahr|aar)|sem|tag)|month|week|mes|mois")
_FROM = re.compile(r"[+>≥]|plus|over|older|above|\bmas\b|mais|uber|\bab\b|oltre|\bup\b")
_BELOW = re.compile(r"<|under|below|less|moins|menor|menos|unter")


class Ages(NamedTuple):
    low: int
    high: int

    def holds(self, other: "Ages") -> bool:
        return self != other and self.low <= other.low and other.high <= self.high

    def overlaps(self, other: "Ages") -> bool:
        """0-5 and 5-10 only touch."""
        return max(self.low, other.low) < min(self.high, other.high)


def parse(label: str) -> Ages | None:
    text = fold(label)
    numbers = [int(number) for number in re.findall(r"[0-9]{1,4}", text)]
    if not 1 <= len(numbers) <= 2 or max(numbers) > _OLDEST or _NOT_YEARS.search(text):
        return None
    if len(numbers) == 2:
        high = _OLDEST if numbers[1] >= 99 or "+" in text else numbers[1]
        return Ages(numbers[0], high) if numbers[0] <= high else None
    if _FROM.search(text):
        return Ages(numbers[0], _OLDEST)
    return Ages(0, numbers[0] - 1) if _BELOW.search(text) else Ages(numbers[0], numbers[0])
