"""Submissions are checked here as a hub would check them, against its own tasks.json."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from service.cli import main
from service.errors import InputError
from service.formats.outputs.hub.categories import of_change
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
    samples = table[table.output_type == "sample"]
    assert (samples.groupby("output_type_id").target.nunique() == 1).all()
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


def target_file(path):
    rows = [
        f"2025-12-17,{date},{code},wk inc flu {what},{value * scale:g},{rate}"
        for what, scale in (("hosp", 1), ("prop ed visits", 1e-4))
        for code, people in (("02", 7e5), ("06", 39e6))
        for date, value in zip(SATURDAYS, CASES, strict=True)
        for rate in [1e5 * value / people if scale == 1 else "NA"]
    ]
    header = "as_of,target_end_date,location,target,observation,weekly_rate"
    path.write_text("\n".join([header, *rows]))
    return path


def test_a_round_is_one_file_with_all_its_targets(shared_file, flusight, tmp_path):
    flags = ["-f", "hubverse", "--hub-tasks", str(shared_file("hubs/flusight-tasks.json"))]
    flags += ["--hub-target", FLU, "--hub-target", "wk inc flu prop ed visits"]
    flags += ["--hub-samples", "100", "--hub-peaks", "--hub-rate-change"]
    file = str(target_file(tmp_path / "time-series.csv"))
    for name in ("out.csv", "out.parquet"):
        with pytest.raises(SystemExit) as stop:
            main(["forecast", file, *flags, "-o", str(tmp_path / name)])
        assert stop.value.code == 0
    table = table_of((tmp_path / "out.csv").read_bytes())
    assert_valid(table, flusight)
    assert table.groupby("target").location.nunique().tolist() == [2] * 5
    last = table.query("horizon == '-1' and location == '02' and output_type == 'quantile'")
    for target, reported in ((FLU, CASES[-1]), ("wk inc flu prop ed visits", CASES[-1] / 1e4)):
        low, middle, high = last[last.target == target].value.to_numpy()[[1, 11, 21]]
        assert 0.8 * reported < low < middle == pytest.approx(reported)
        assert high > 1.2 * reported
    saved = pd.read_parquet(tmp_path / "out.parquet")
    assert saved.location.tolist() == table.location.tolist()
    assert saved.value.tolist() == table.value.tolist()
    assert saved.horizon.isna().tolist() == (table.horizon == "NA").tolist()


def test_series_find_their_targets_and_none_goes_missing():
    both = [FLU, "wk inc flu prop ed visits"]
    table, _ = submit([place("A", "proportion"), place("A")], hub_target=both, hub_samples=3)
    assert (table.groupby("target").value.max() > 1).tolist() == [True, False]
    assert table.query("output_type == 'sample'").output_type_id.nunique() == 6
    diseases = [place(f"A / {name}", tags={"disease": name}) for name in ("flu", "rsv")]
    table, _ = submit(diseases, hub_target=["wk inc rsv hosp", FLU])
    assert (set(table.location), len(table.columns), table.target[0]) == ({"A"}, 8, FLU)
    with pytest.raises(InputError, match="no series for 'wk inc flu prop"):
        submit([place("A")], hub_target=both)
    with pytest.raises(InputError, match="could be for any"):
        submit([place("A")], hub_target=["wk inc rsv hosp", FLU])


def test_the_rate_change_is_read_off_the_paths(flusight):
    limit = '"max_samples_per_task": 100'
    tasks = json.loads(json.dumps(flusight).replace(limit, limit + "0"))
    batch = [place("AK", population=5e6), place("CA")]
    table, warnings = submit(batch, hub_tasks=tasks, hub_rate_change=True, hub_samples=1000)
    assert "rate_change_left_out" in warnings
    own = table.query("location == '02'")
    chances = own.query("output_type == 'pmf' and horizon == '1'").set_index("output_type_id").value
    paths = own.query("output_type == 'sample'").pivot_table("value", "output_type_id", "horizon")
    change = (paths["1"] - paths["-1"]) / 50
    assert chances["large_increase"] == pytest.approx((change >= 3).mean(), abs=0.003)
    assert chances[:2].sum() == pytest.approx((change <= -0.5).mean(), abs=0.003)
    # A last week that is revised upwards goes with a higher week after it.
    assert 0.2 < paths["-1"].corr(paths["0"], method="spearman") < 0.5
    with pytest.raises(InputError, match="`population`"):
        submit([place("B")], hub_rate_change=True)
    changes = np.array([-170, -169, -30, -29, 9, 29, 30, 170.0])
    assert of_change(changes, 0.01, 0).tolist() == [0, 1, 1, 2, 2, 2, 3, 4]
    assert of_change(np.array([9, 10.0]), 1, 3).tolist() == [2, 4]


def test_a_replayed_round_has_its_own_date_and_season(flusight):
    dates = SATURDAYS[-1] - 7 * np.arange(80)[::-1]
    wave = np.rint(
        20 + 900 * np.exp(-(((dates - np.datetime64("2025-01-04")).astype(float) / 35) ** 2))
    )
    series = Series(name="02", kind="incident", dates=dates, admissions=wave)
    table, warnings = submit([series], hub_tasks=flusight, hub_peaks=True, as_of="2025-03-12")
    assert set(table.reference_date) == {"2025-03-15"}
    weeks = table.query("output_type == 'pmf'").set_index("output_type_id").value
    assert (weeks.index[0], "earlier_season" in warnings) == ("2024-11-23", True)
    assert weeks.idxmax() == "2025-01-04"
    heights = table.query("target == 'peak inc flu hosp'").value.to_numpy()
    assert heights[1] < heights[11] == wave.max() < heights[21]
