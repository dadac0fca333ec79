import csv
import importlib.metadata
import io
import json
import subprocess
import sys
from typing import NamedTuple

import pytest

from service.cli import main
from tests.server import COMMAND

QUICK = ("--model", "baseline", "--horizon", "2")
ROWS = [f"2020-03-{day:02},{place},{day % 4 + 20}" for place in "AB" for day in range(1, 29)]
PLACES = "\n".join(["date,place,new_cases", *ROWS, "2020-03-01,Tiny,1"])


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    (tmp_path / "places.csv").write_text(PLACES)
    (tmp_path / "open.csv").write_text("date,new_cases\n01/03/2020,4\n02/03/2020,6\n03/03/2020,5")
    return tmp_path


@pytest.fixture
def epicurve(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(arguments))
        return Run(stop.value.code, *capsys.readouterr())

    return run


def test_a_table_by_default_with_failures_on_stderr(epicurve):
    run = epicurve("forecast", "places.csv", *QUICK, "--threshold", "1000")
    assert run.status == 0
    assert "B: new cases per day, by baseline" in run.out
    assert "2020-03-30" in run.out
    assert "Chance of passing 1,000 by 2020-03-30: 0.0 %" in run.out
    assert "series_failed" in run.err
    assert "'Tiny'" in run.err


def test_flags_reach_the_reader_the_forecast_and_the_writer(epicurve):
    flags = ["--location", "b", "--output-kind", "cumulative", "--quantiles", "0.1,0.9"]
    (reply,) = json.loads(epicurve("forecast", "places.csv", *QUICK, *flags, "-f", "json").out)[
        "forecasts"
    ]
    assert (reply["name"], reply["kind"]) == ("B", "cumulative")
    assert [list(point["quantiles"]) for point in reply["points"]] == [["0.1", "0.9"]] * 2
    hub = epicurve("forecast", "places.csv", *QUICK, "-f", "hubverse", "--hub-target", "wk inc x")
    assert hub.out.splitlines()[1].startswith("2020-04-04,wk inc x,0,")


def test_the_output_files_extension_sets_the_format(epicurve, folder):
    run = epicurve("forecast", "china-hubei", *QUICK, "-o", "out.csv", "--plot", "out.svg")
    assert (run.status, run.out) == (0, "")
    assert (folder / "out.csv").read_text().startswith("name,date,horizon,median")
    assert "<svg" in (folder / "out.svg").read_text()
    assert not list(folder.glob(".*"))


def test_fit_shows_parameters_and_takes_options(epicurve):
    flags = ["--end", "2020-02-05", "--option", "fixed.theta=0.3", "--option", "recovery_days=10"]
    report = json.loads(epicurve("fit", "sir", "china-mainland", *flags, "-f", "json").out)
    assert report["parameters"]["theta"]["estimate"] == 0.3
    assert report["options"]["recovery_days"] == 10
    table = epicurve("fit", "sir", "china-mainland", *flags).out
    assert all(part in table for part in ("Verdict", "theta", "fixed", "95 % upper", "2020-02-06"))


def test_fit_writes_its_forecast_in_other_formats(epicurve):
    run = epicurve("fit", "baseline", "places.csv", "--location", "A", "-f", "dhis2")
    assert json.loads(run.out)["dataValues"][0]["period"] == "20200329"
    assert "--data-element" in run.err


def test_backtest(epicurve):
    flags = ["places.csv", "--location", "A", *QUICK, "--origins", "2020-03-20,2020-03-24"]
    assert "from 2 origins" in epicurve("backtest", *flags).out
    (score,) = csv.DictReader(io.StringIO(epicurve("backtest", *flags, "-f", "csv").out))
    assert (score["model"], float(score["relative_wis"])) == ("baseline", 1)


def test_series_shows_what_was_read(epicurve):
    table = epicurve("series", "open.csv", "--date-order", "dmy").out
    assert all(part in table for part in ("cases_column: new_cases", "incident", "2020-03-03"))
    reply = json.loads(epicurve("series", "places.csv", "-f", "json").out)
    assert [series["name"] for series in reply["series"]] == ["A", "B", "Tiny"]


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        (["models"], "controlled-growth"),
        (["models", "sir"], "recovery_days"),
        (["datasets"], "china-hubei"),
        (["--version"], f"epicurve {importlib.metadata.version('epicurve')}"),
        (["forecast", "--help"], "--date-order dmy|mdy|ymd"),
        ([], "backtest"),
    ],
)
def test_listings(epicurve, arguments, shown):
    run = epicurve(*arguments)
    assert run.status == 0
    assert shown in run.out


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["forecast", "absent.csv"], 1, "no file absent.csv"),
        (["forecast", "."], 1, "directory"),
        (["forecast", "places.csv", "--location", "Tiny", "-f", "json"], 1, "at least"),
        (["forecast", "places.csv", "--horizon", "0"], 1, "--horizon"),
        (["forecast", "places.csv", "--format", "pdf"], 1, "hubverse"),
        (["forecast", "places.csv", "--plot", "out.gif"], 1, ".png"),
        (["forecast", "places.csv", "-o", "places.csv"], 1, "the input"),
        (["forecast", "places.csv", "-o", "absent/out.csv"], 1, "folder"),
        (["forecast", "places.csv", "--option", "speed"], 1, "NAME=VALUE"),
        (["fit", "oracle", "places.csv"], 1, "baseline"),
        (["fit", "baseline", "places.csv"], 1, "--location"),
        (["fit", "baseline"], 2, "FILE"),
        (["forecast", "places.csv", "--horizn", "3"], 2, "--horizon"),
    ],
)
def test_bad_input_gives_one_line(epicurve, arguments, status, cause):
    run = epicurve(*arguments)
    assert (run.status, run.out, run.err.count("\n")) == (status, "", 1)
    assert cause in run.err


def test_a_file_in_doubt_gets_its_cause_and_then_numbered_readings(epicurve):
    run = epicurve("forecast", "open.csv")
    cause, *lines = run.err.splitlines()
    assert (run.status, run.out) == (1, "")
    assert "Set --date-order to dmy or mdy" in cause
    assert [line[:3] for line in lines[::3]] == [" 1.", " 2."]
    assert [line.strip() for line in lines[2::3]] == ["--date-order dmy", "--date-order mdy"]


@pytest.mark.parametrize(
    ("typed", "first"), [("9\n2\n", "2020-01-03"), ("1\n", "2020-03-01"), ("\n", "")]
)
def test_a_terminal_is_asked_which_reading(epicurve, monkeypatch, typed, first):
    monkeypatch.setattr(sys, "stdin", keys := io.StringIO(typed))
    monkeypatch.setattr(keys, "isatty", lambda: True)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    run = epicurve("series", "open.csv", "-f", "json")
    assert run.err.count("Which one?") == typed.count("\n")
    assert (run.out and json.loads(run.out)["series"][0]["dates"][0]) == first


def test_a_failed_run_leaves_the_last_output(epicurve, folder):
    (folder / "out.csv").write_text("last week's")
    assert epicurve("forecast", "places.csv", "--location", "Tiny", "-o", "out.csv").status == 1
    assert (folder / "out.csv").read_text() == "last week's"


def test_a_name_cannot_steer_the_terminal(epicurve, folder):
    (folder / "odd.csv").write_text(PLACES.replace("A", "\x1b[2JA").replace("Tiny", "\x1b[2JT"))
    run = epicurve("forecast", "odd.csv", *QUICK)
    assert "[2JA" in run.out
    assert "\x1b" not in run.out + run.err


def test_only_a_terminal_gets_a_progress_bar(epicurve, monkeypatch):
    assert "Forecasting" not in epicurve("forecast", "places.csv", *QUICK).err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    assert "Forecasting" in epicurve("forecast", "places.csv", *QUICK).err


def test_the_installed_command_reads_standard_input():
    command = [COMMAND, "forecast", "-", *QUICK, "--format", "csv"]
    done = subprocess.run(command, input=PLACES, capture_output=True, text=True, check=True)
    assert [row["name"] for row in csv.DictReader(io.StringIO(done.stdout))] == [*"AABB", "Tiny"]


def test_start_up_loads_no_model_and_no_server():
    code = "import sys, service.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "fastapi", "matplotlib", "service.models.registry"} & set(loaded)


def test_flags_stand_under_headings(epicurve):
    sections = epicurve("forecast", "--help").out.split("\n\n")
    (reading,) = [text for text in sections if text.startswith("How to read the file:")]
    assert "--date-order" in reading
    assert "--horizon" not in reading


def test_many_places_fit_a_screen_unless_the_whole_table_is_asked_for(
    epicurve, folder, monkeypatch
):
    rows = [f"2020-03-{d:02},P{n},{10 * n + d % 4}" for n in range(50) for d in range(1, 15)]
    (folder / "many.csv").write_text("\n".join(["date,place,new_cases", *rows]))
    monkeypatch.setenv("LINES", "24")
    assert len(epicurve("forecast", "many.csv", *QUICK).out.splitlines()) == 54
    assert epicurve("forecast", "many.csv", *QUICK, "-f", "table").out.count("2020-03-15") == 50
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    lines = epicurve("forecast", "many.csv", *QUICK).out.splitlines()
    assert len(lines) < 24
    assert lines[3].startswith("P49")
    assert "34 smaller places" in lines[-1]
