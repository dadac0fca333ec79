import re
from pathlib import Path

import pytest

import epicurve
from service.datasets import all_datasets

DOCS = Path(__file__).parents[2] / "docs/reference"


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


def test_a_result_is_written_in_any_format_and_a_place_is_found_by_its_label(tmp_path):
    text = "location,location_name,date,new_cases\n" + "".join(
        f"{code},{state},2024-03-{day:02},{day * size}\n"
        for code, state, size in (("01", "Alabama", 3), ("02", "Alaska", 5))
        for day in range(1, 29)
    )
    reading = {"kind": "incident", "location_column": "location", "label_column": "location_name"}
    made = epicurve.forecast(text.encode(), format="html", title="News", **reading)
    assert made["Alaska"] is made["02"]
    assert made.content.startswith(b"<!doctype html>")
    assert b"News" in made.content
    assert "html in .content" in repr(made)
    assert made.write(format="hubverse").startswith(b"reference_date,")
    assert made["Alaska"].write(format="csv").count(b"\n") == 15
    epicurve.alerts(text.encode(), kind="incident").write(path := tmp_path / "alerts.csv")
    assert path.read_text().startswith("name,")
    with pytest.raises(epicurve.InputError, match="whole result"):
        made[:1].write(format="csv")
