"""Submissions are checked here as a hub would check them, against its own tasks.json."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from service.cli import main
from service.errors import InputError
from service.operations.forecast import forecast
from service.series import Series
from tests.server import app_client

SATURDAYS = np.datetime64("2025-12-13") - 7 * np.arange(30)[::-1]
CASES = np.rint(40 * np.exp(np.arange(30) / 12) + 5 * (np.arange(30) % 3))
FLU = "wk inc flu hosp"


def place(name, unit="count", **more):
    values = CASES / (1 if unit == "count" else 1e4)
    return Series(name=name, kind="incident", dates=SATURDAYS, admissions=values, unit=unit, **more)


@pytest.fixture(scope="module")
def flusight(shared_file):
    return json.loads(shared_file("hubs/flusight-tasks.json").read_text())


def submit(batch, **settings):
    output = forecast(batch, {"format": "hubverse", "hub_target": FLU, **settings}).write()
    return table_of(output.body), {
        warning["code"]: warning["message"] for warning in output.warnings
    }


def table_of(text):
    return pd.read_csv(io.BytesIO(text), dtype=str, keep_default_na=False).astype({"value": float})


def allowed(values):
    return [str(value) for value in (values.get("required") or []) + (values.get("optional") or [])]


def assert_valid(table, tasks):
    blocks = tasks["rounds"][0]["model_tasks"]
    assert table.reference_date.nunique() == 1
    assert not table.drop(columns="value").duplicated().any()
    for (target, output_type), rows in table.groupby(["target", "output_type"]):
        (block,) = [b for b in blocks if target in allowed(b["task_ids"]["target"])]
        for column, values in block["task_ids"].items():
            assert set(rows[column]) <= set(allowed(values) or ["NA"])
        rules = block["output_type"][output_type]
        assert rows.value.between(
            rules["value"]["minimum"], rules["value"].get("maximum", np.inf)
        ).all()
        for _, task in rows.groupby(["location", "horizon"]):
            if output_type == "sample":
                assert len(task) == rules["output_type_id_params"]["min_samples_per_task"]
            else:
                assert task.output_type_id.tolist() == allowed(rules["output_type_id"])
            assert output_type != "quantile" or task.value.is_monotonic_increasing
            assert output_type != "pmf" or task.value.sum() == pytest.approx(1, abs=1e-9)
        if output_type == "sample":
            assert (rows.groupby("output_type_id").location.nunique() == 1).all()
        if output_type != "pmf" and "prop" not in target:
            assert (rows.value % 1 == 0).all()


@pytest.mark.parametrize("model", ["auto", "baseline"])
def test_a_whole_submission_is_valid_and_names_what_it_left_out(flusight, model):
    batch = [place("AK"), place("6"), place("x", label="New York"), place("Atlantis")]
    table, warnings = submit(
        batch, hub_tasks=flusight, hub_samples=100, hub_peaks=True, model=model, horizon=6
    )
    assert_valid(table, flusight)
    assert table.location.unique().tolist() == ["02", "06", "36"]
    assert table.target.unique().tolist() == [FLU, "peak inc flu hosp", "peak week inc flu hosp"]
    assert "'Atlantis'" in warnings["series_failed"]
    assert "4, 5" in warnings["horizons_left_out"]


def test_a_peak_target_has_no_weekly_rows():
    season = {"season_start": "2025-11-01", "season_end": "2026-02-28"}
    table, _ = submit([place("A")], hub_target="peak inc flu hosp", **season)
    assert (len(table), set(table.horizon)) == (23, {"NA"})
    assert table.value.min() >= CASES[-1]


@pytest.mark.parametrize(
    ("unit", "settings", "code"),
    [
        ("count", {"hub_target": "wk inc flu prop ed visits"}, "hub_target_mismatch"),
        ("proportion", {}, "hub_target_mismatch"),
        ("count", {"hub_target": "wk inc flu deaths"}, "unknown_hub_target"),
        ("count", {"reference_date": "2025-07-05"}, "unknown_hub_round"),
        ("count", {"reference_date": "2026-03-07"}, "hub_horizons"),
        ("count", {"hub_samples": 7}, "invalid_request"),
        ("count", {"hub_tasks": {"rounds": [{"model_tasks": [{}]}]}}, "invalid_request"),
    ],
)
def test_what_the_hub_would_refuse_is_refused(flusight, unit, settings, code):
    with pytest.raises(InputError) as raised:
        submit([place("02", unit)], **{"hub_tasks": flusight} | settings)
    assert raised.value.code == code


def test_without_the_tasks_odd_horizons_and_units_are_still_noticed():
    assert "-3 to 0" in submit([place("A")], reference_date="2026-01-10")[1]["unusual_horizons"]
    with pytest.raises(InputError, match="a proportion"):
        submit([place("A")], hub_target="wk inc flu prop ed visits")


@pytest.mark.parametrize(
    ("hub", "target"),
    [
        ("flusight", FLU),
        ("flusight", "peak week inc flu hosp"),
        ("covid", "wk inc covid prop ed visits"),
    ],
)
def test_one_command_goes_from_a_target_file_to_a_submission(shared_file, tmp_path, hub, target):
    disease, tasks = target.split("inc ")[1].split()[0], shared_file(f"hubs/{hub}-tasks.json")
    rows = [
        f"2025-12-17,{date},{code},wk inc {disease} {what},{value * scale:g}"
        for what, scale in (("hosp", 1), ("prop ed visits", 1e-4))
        for code, weeks in (("02", 30), ("06", 29))
        for date, value in zip(SATURDAYS[:weeks], CASES, strict=False)
    ]
    (file := tmp_path / "time-series.csv").write_text(
        "\n".join(["as_of,target_end_date,location,target,observation", *rows])
    )
    flags = ["-f", "hubverse", "--hub-target", target, "--hub-tasks", str(tasks)]
    with pytest.raises(SystemExit) as stop:
        main(["forecast", str(file), *flags, "-o", str(tmp_path / "out.csv")])
    assert stop.value.code == 0
    table = table_of((tmp_path / "out.csv").read_bytes())
    assert_valid(table, json.loads(tasks.read_text()))
    assert (set(table.location), set(table.target)) == ({"02", "06"}, {target})


def test_an_upload_can_bring_the_tasks_as_a_second_file(flusight, tmp_path):
    rows = [f"{date},AK,{count:g}" for date, count in zip(SATURDAYS, CASES, strict=True)]
    files = {
        "file": "\n".join(["date,location,new_admissions", *rows]).encode(),
        "hub_tasks": json.dumps(flusight).encode(),
    }
    with app_client(tmp_path, job_workers=0) as client:
        reply = client.post(
            "/forecast", params={"format": "hubverse", "hub_target": FLU}, files=files
        )
    assert_valid(table_of(reply.content), flusight)
