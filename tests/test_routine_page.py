"""The manual's first page, run as it is written."""

import csv
import json
import re
import shutil
import subprocess
from pathlib import Path

from tests.server import COMMAND, app_client, environment

DOCS = Path(__file__).parents[1] / "docs/guide"


def test_three_weeks_of_the_routine(tmp_path):
    folder = shutil.copytree(DOCS / "exports", tmp_path / "exports")
    _, *blocks = re.findall(r"```sh\n(.*?)```", (DOCS / "routine.md").read_text("utf-8"), re.S)
    with app_client(tmp_path, job_workers=0) as client:
        env = environment(tmp_path, URL=str(client.base_url).rstrip("/")) | {
            "no_proxy": "127.0.0.1"
        }
        env["PATH"] = f"{COMMAND.parent}:{env['PATH']}"
        *_, record, no_server = (
            subprocess.run(
                ["sh", "-euc", block],
                cwd=folder,
                env=env,
                capture_output=True,
                text=True,
                check=True,
            ).stdout
            for block in blocks
        )
    first, third = (json.loads((folder / f"week-{n}.json").read_text()) for n in (1, 3))
    assert "nowcast" not in first["forecasts"][0]
    assert all(
        f["nowcast"][-1]["median"] > 1.1 * f["nowcast"][-1]["known"] for f in third["forecasts"]
    )
    assert third["total"]["trend"]["direction"] == "rising"
    rows = list(csv.DictReader((folder / "week-2.csv").read_text().splitlines()))
    assert all(row["trend"] and row["probability_above_usual"] for row in rows)
    assert json.loads(record)["scores"]["points"] == 12
    assert "Old Town" in (folder / "report.html").read_text("utf-8")
    assert re.search(r"districts +2026-12-09", no_server)
    assert re.search(r"flu +2026-12-09", no_server)
