import re
from pathlib import Path

import pytest

import epicurve
from service.datasets import all_datasets

DOCS = Path(__file__).parents[2] / "docs"


def test_the_documented_example_runs():
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / "python.md").read_text("utf-8"), re.S)
    names = {}
    exec("".join(blocks), names)
    assert len(names["table"]) == 8
    assert names["north"].paths.shape == (1000, 4)
    assert names["fit"]["derived"]["R0"]["estimate"] == pytest.approx(2.826, abs=0.005)
    assert {score["model"] for score in names["backtest"]["scores"]} >= {"auto", "richards"}


def test_a_file_is_read_by_place(tmp_path):
    rows = [f"2021-01-0{day},{place},{day}" for place in "AB" for day in (1, 2, 3)]
    (tmp_path / "cases.csv").write_text("\n".join(["date,location,new_cases", *rows]))
    assert [series.name for series in epicurve.read(tmp_path / "cases.csv")] == ["A", "B"]


def test_a_bad_series_fails_alone_in_a_batch_and_raises_by_itself():
    short = epicurve.Series(kind="incident", dates=["2021-01-01"], cases=[1])
    bad, good = epicurve.forecast_many([short, epicurve.dataset("china-hubei")])
    assert bad.error.code == "too_few_points"
    assert len(good.dates) == 14
    with pytest.raises(epicurve.InputError, match="at least 3"):
        epicurve.forecast(short)


def test_an_unknown_setting_is_refused_by_name():
    with pytest.raises(epicurve.InputError, match="horizn"):
        epicurve.fit(epicurve.dataset("china-hubei"), horizn=3)


def test_the_bundled_tables_are_whole_and_add_up():
    tables = {name: table.series for name, table in all_datasets().items()}
    assert [len(series.dates) for series in tables.values()] == [25, 18, 48, 48, 48]
    for count, totals in tables["china-mainland"].counts.items():
        parts = tables["china-hubei"].counts[count] + tables["china-outside-hubei"].counts[count]
        assert parts.tolist() == totals.tolist()
