"""The corpus: tables of real surveillance counts, listed in an `index.csv`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from service.series import calendar
from training.panels import Panel


def read_csv(path: Path) -> pd.DataFrame:
    texts = dict.fromkeys(("origin", "location", "date", "disease"), str)
    return pd.read_csv(path, dtype=texts, keep_default_na=False, na_values=[""])


def read_corpus(folder: Path) -> list[Panel]:
    index = read_csv(folder / "index.csv")
    return [panel for entry in index.itertuples() for panel in _panels(folder, entry)]


def _panels(folder: Path, entry) -> Iterator[Panel]:
    rows = read_csv(folder / f"{entry.name}.csv.gz")
    if "disease" not in rows:
        rows["disease"] = entry.disease
    # A table of several countries' provinces calls them "Country, Province".
    nested = "several" in entry.country
    rows["part"] = rows.location.str.split(",").str[0] if nested else ""
    for (disease, part), own in rows.groupby(["disease", "part"]):
        table = own.pivot(index="location", columns="date", values="cases")
        dates, places = calendar.lay_out(table.columns.to_numpy("datetime64[D]"), entry.period)
        values = np.full((len(table), len(dates)), np.nan)
        values[:, places] = table.to_numpy(float)
        # In a table of countries the places are the countries, so both lists count.
        names = [part] if nested else [*entry.country.split(";"), *table.index]
        countries = frozenset(name.replace(" ", "").lower() for name in names)
        yield Panel(dates, {"cases": values}, "cases", entry.name, disease.lower(), countries)
