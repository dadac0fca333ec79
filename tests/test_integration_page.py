"""The examples of docs/guide/integration.md, run against a real server and a mock DHIS2."""

import csv
import datetime as dt
import json
import os
import re
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from tests.server import COMMAND, running_server

PAGE = (Path(__file__).parents[1] / "docs/guide/integration.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## ([^\n]+)\n(.*?)(?=^## |\Z)", PAGE, re.DOTALL | re.MULTILINE))
UNITS = ["O6uvpzGd5pu", "Vth0fbpFcsO"]
ELEMENTS = ["fcLower0001", "fcMedian001", "fcUpper0001"]
SATURDAYS = [dt.date(2025, 1, 25) - dt.timedelta(weeks=back) for back in range(12)]


class MockDhis2(BaseHTTPRequestHandler):
    """Serves twelve weeks of two units, with one week not stored, and keeps what is imported."""

    def do_GET(self):
        values = [
            {"dataElement": "vq2qO3eTrNi", "period": "{}W{}".format(*day.isocalendar())}
            | {"orgUnit": unit, "categoryOptionCombo": combo, "value": str(20 + day.day % 5)}
            for unit in UNITS
            for day in SATURDAYS
            for combo in ("under5years", "over5years0")
            if day != SATURDAYS[8]
        ]
        self.answer({"dataValues": values})

    def do_POST(self):
        self.server.imported = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.answer({"status": "OK"})

    def answer(self, document):
        self.send_response(200 if self.path.startswith("/api/dataValueSets") else 404)
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())


@pytest.fixture(scope="module")
def dhis2():
    with HTTPServer(("127.0.0.1", 0), MockDhis2) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def addresses(tmp_path_factory, dhis2):
    with running_server(tmp_path_factory.mktemp("server")) as url:
        yield {"EPICURVE_URL": url, "DHIS2_URL": f"http://127.0.0.1:{dhis2.server_port}"}


@pytest.fixture
def run(addresses, tmp_path):
    """Run a section's blocks in the test's folder, and give what they printed."""
    path = f"{COMMAND.parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | addresses | {"PATH": path, "DHIS2_TOKEN": "mock", "no_proxy": "127.0.0.1"}
    shells = {"sh": ["sh", "-euc"], "python": [sys.executable, "-c"]}

    def run_section(title):
        ((language, code),) = re.findall(r"```(\w+)\n(.*?)```", SECTIONS[title], re.DOTALL)
        done = subprocess.run(
            [*shells[language], code], cwd=tmp_path, env=env, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run_section


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_every_section_is_accounted_for():
    here = ["curl", "Python with httpx", "A DHIS2 round trip", "A hub submission"]
    # No test runs these two sections' commands, which need tools of their own.
    # `make check-clients` and `make check-chap` drive the same tools with other arguments.
    elsewhere = ["A generated client", "CHAP"]
    assert list(SECTIONS) == here + elsewhere


def test_curl_and_then_python(run, tmp_path):
    assert json.loads(run("curl"))["series"][1]["cases"] == [12, 9, None, 11]
    forecast = [(row["name"], row["date"]) for row in rows(tmp_path / "forecast.csv")]
    assert forecast == [(n, d) for n in ("North", "South") for d in ("2025-02-01", "2025-02-08")]
    assert '"code": "gaps"' in (tmp_path / "headers.txt").read_text()
    assert json.loads((tmp_path / "north.json").read_text())["input"]["name"] == "North"

    printed = run("Python with httpx")
    assert re.search(r"North, 2025-02-15: \d+ to \d+\n  chance of a week above 150: \d+%", printed)
    assert "warning: `cases` has no value on 2025-01-18" in printed


def test_dhis2_round_trip(run, dhis2):
    run("A DHIS2 round trip")
    values = dhis2.imported["dataValues"]
    imported = {(v["orgUnit"], v["period"], v["dataElement"]): v["value"] for v in values}
    assert len(imported) == len(values) == 24
    for unit in UNITS:
        for week in range(5, 9):
            lower, median, upper = (int(imported[unit, f"2025W{week}", e]) for e in ELEMENTS)
            assert 0 <= lower <= median <= upper
            assert 25 < median < 65


def test_hub_submission(run, tmp_path, shared_file):
    (tmp_path / "hub-config").mkdir()
    (tmp_path / "hub-config/tasks.json").symlink_to(shared_file("hubs/flusight-tasks.json"))
    known = [
        f"{day},{place},{day + dt.timedelta(4)},wk inc flu hosp,{200 + day.day}"
        for place, days in (("01", SATURDAYS), ("US", SATURDAYS[1:]))
        for day in days
    ]
    revised = "2025-01-25,01,2025-02-05,wk inc flu hosp,9000"
    (tmp_path / "target-data").mkdir()
    (tmp_path / "target-data/time-series.csv").write_text(
        "\n".join(["target_end_date,location,as_of,target,observation", *known, revised])
    )
    run("A hub submission")
    table = rows(tmp_path / "model-output/team-epicurve/2025-02-01-team-epicurve.csv")
    medians = [row for row in table if row["output_type_id"] == "0.5"]
    assert [(row["location"], int(row["horizon"])) for row in medians] == [
        *(("01", horizon) for horizon in range(-1, 4)),
        *(("US", horizon) for horizon in range(-1, 4)),
    ]
    assert {row["reference_date"] for row in table} == {"2025-02-01"}
    assert all(100 < float(row["value"]) < 400 for row in medians)
