"""The papers' tables, bundled with their provenance."""

import csv
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from service.errors import NotFoundError
from service.series import Series

# A wheel carries the tables inside the package; a checkout has them beside it.
_PACKAGED = Path(__file__).parent / "data"
_FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[1] / "data"


@dataclass(frozen=True)
class Dataset:
    name: str
    title: str
    source: str
    notes: str

    @property
    def series(self) -> Series:
        with (_FOLDER / f"{self.name}.csv").open(encoding="utf-8", newline="") as file:
            header, *rows = csv.reader(file)
        dates, *columns = zip(*rows, strict=True)
        counts: dict[str, Any] = {
            title.removeprefix("total_"): [int(cell) if cell else None for cell in column]
            for title, column in zip(header[1:], columns, strict=True)
        }
        return Series(name=self.name, kind="cumulative", dates=dates, **counts)


@cache
def all_datasets() -> dict[str, Dataset]:
    index = tomllib.loads((_FOLDER / "datasets.toml").read_text(encoding="utf-8"))
    return {name: Dataset(name, **about) for name, about in index.items()}


def get_dataset(name: str) -> Dataset:
    if name not in (known := all_datasets()):
        raise NotFoundError(
            "unknown_dataset", f"There is no dataset {name[:60]!r}. Known: {', '.join(known)}."
        )
    return known[name]
