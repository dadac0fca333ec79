"""The tables that `auto` learns from, as panels."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from service.arrays import Dates, Floats
from service.series import COUNTS, Period, calendar
from training.panels import Panel, as_counts


def read_csv(path: Path) -> pd.DataFrame:
    texts = dict.fromkeys(("origin", "location", "date", "disease"), str)
    return pd.read_csv(path, dtype=texts, keep_default_na=False, na_values=[""])


def read_tables(data: Path) -> list[Panel]:
    epidemics = (read_epidemics(data / name) for name in ("waves", "indicators", "beds"))
    return [*read_corpus(data / "corpus"), *(panel for panels in epidemics for panel in panels)]


def read_corpus(folder: Path) -> list[Panel]:
    """Surveillance tables of many diseases, listed in an `index.csv`."""
    index = read_csv(folder / "index.csv")
    return [panel for entry in index.itertuples() for panel in _panels(folder, entry)]


def read_epidemics(folder: Path) -> list[Panel]:
    """A panel for each count of each table. A column `target` holds cases, or a rate of them."""
    panels = []
    for path in sorted(folder.glob("*.csv.gz")):
        rows = read_csv(path).rename(columns={"target": "cases"})
        rows = rows[pd.to_datetime(rows.date, errors="coerce", format="ISO8601").notna()]
        days = np.unique(rows.date.to_numpy("datetime64[D]"))
        names = [count for count in COUNTS if count in rows]
        laid = {name: laid_out(rows, name, calendar.infer_period(days)) for name in names}
        table = f"{folder.name}/{path.name.removesuffix('.csv.gz')}"
        for at, target in enumerate(names, start=1):
            counts = {name: as_counts(laid[name][1]) for name in names[:at]}
            places = frozenset(rows.location)
            panels.append(
                Panel(laid[target][0], counts, target, table, countries=places, folder=folder.name)
            )
    return panels


def laid_out(rows: pd.DataFrame, column: str, period: Period) -> tuple[Dates, Floats]:
    """Every date of the calendar, and places × those dates."""
    table = rows.pivot(index="location", columns="date", values=column)
    dates, places = calendar.lay_out(table.columns.to_numpy("datetime64[D]"), period)
    values = np.full((len(table), len(dates)), np.nan)
    values[:, places] = table.to_numpy(float)
    return dates, values


def _panels(folder: Path, entry) -> Iterator[Panel]:
    rows = read_csv(folder / f"{entry.name}.csv.gz")
    if "disease" not in rows:
        rows["disease"] = entry.disease
    # A table of several countries' provinces calls them "Country, Province".
    nested = "several" in entry.country
    rows["part"] = rows.location.str.split(",").str[0] if nested else ""
    for (disease, part), own in rows.groupby(["disease", "part"]):
        dates, values = laid_out(own, "cases", entry.period)
        # In a table of countries the places are the countries, so both lists count.
        names = [part] if nested else [*entry.country.split(";"), *own.location.unique()]
        countries = frozenset(name.replace(" ", "").lower() for name in names)
        yield Panel(dates, {"cases": values}, "cases", entry.name, disease.lower(), countries)
