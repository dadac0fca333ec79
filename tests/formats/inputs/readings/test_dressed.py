"""A known table in decoys, strata, subtotals and meaningless titles keeps its series."""

import datetime as dt

import numpy as np
import pytest

from service.formats.inputs.settings import ReadError
from tests.formats.files import chosen, csv_of, load

PLACES = ["Arlen", "Borvik", "Calder", "Dunmore", "Eskvale"]
AGES = ["0-14", "15-64", "65+"]
LETTERS = list("აბგდევზთიკლმნოპჟრსტუფქღყშჩ")


def known(rng):
    """New counts by place, age and period."""
    periods = np.arange(rng.integers(40, 70))
    peaks = rng.uniform(10, len(periods) - 10, (len(PLACES), 1, 1))
    waves = 0.15 + np.exp(-(((periods - peaks) / rng.uniform(5, 9)) ** 2))
    return rng.poisson(waves * rng.uniform(30, 300, (len(PLACES), len(AGES), 1)))


def dressed(rng, counts):
    step, ages = rng.choice([1, 7]), list(enumerate(AGES))
    days = [dt.date(2023, 1, 7) + dt.timedelta(int(step * n)) for n in range(counts.shape[2])]
    groups = [("all", slice(None))]
    if rng.random() < 0.6:
        groups = [(age, [at]) for at, age in ages] + [("00+", slice(None))] * rng.integers(2)
    places = [(name, [at]) for at, name in enumerate(PLACES)]
    places += [("Whole Country", slice(None))] * rng.integers(2)
    rows = []
    for code, (place, own) in enumerate(places):
        for age, some in groups:
            new, people = counts[own][:, some].sum(axis=(0, 1)), int(rng.integers(10**5, 10**6))
            asked = rng.integers(2000, 3000, len(new))
            for at, day in enumerate(days):
                rows.append(
                    {
                        "date": day,
                        "region": place,
                        "age_group": age,
                        "cases": new[at],
                        "code": 110 + 7 * code,
                        "short": place[:2].upper(),
                        "population": people,
                        "year": day.year,
                        "day_number": at + 1,
                        "stamp": "2025-01-01",
                        "source": "laboratory",
                        "checked": rng.choice(["TRUE", "FALSE"]),
                        "zeros": 0,
                        "running": new[: at + 1].sum(),
                        "rate": round(1e5 * new[at] / people, 2),
                        "asked": asked[at],
                        "weather": round(rng.normal(12, 5), 1),
                    }
                )
    rows = [rows[at] for at in rng.permutation(len(rows))] if rng.random() < 0.5 else rows
    rows = [row | {"row": at} for at, row in enumerate(rows, start=1)]
    titles = [t for at, t in enumerate(rows[0]) if at < 4 or rng.random() < 0.4]
    titles = [titles[at] for at in rng.permutation(len(titles))]
    blind = rng.choice([0, 0.5, 1])
    header = ["".join(rng.choice(LETTERS, 7)) if rng.random() < blind else t for t in titles]
    return csv_of(header, [[row[title] for title in titles] for row in rows])


def holds(reading, counts):
    """Whether each place has its counts, under its name or with that as its label."""

    def new(series):
        values = series.counts.get("cases", np.zeros(1))
        return np.diff(values, prepend=0) if series.kind == "cumulative" else values

    return all(
        any(place in one.title and np.array_equal(new(one), own) for one in reading.good)
        for place, own in zip(PLACES, counts.sum(axis=1), strict=True)
    )


@pytest.mark.parametrize("seed", range(60))
def test_the_right_series_are_read_or_on_offer(seed):
    rng = np.random.default_rng(seed)
    file = dressed(rng, counts := known(rng))
    try:
        reading = load(file)
    except ReadError as error:
        offers = error.readings
    else:
        if holds(reading, counts):
            return
        offers = reading.readings
        assert "column_assumed" in {warning["code"] for warning in reading.warnings}
    assert any(holds(chosen(file, offer), counts) for offer in offers)
