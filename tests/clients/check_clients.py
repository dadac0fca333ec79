"""Clients that are generated at their tools' defaults work. `make check-clients` installs those."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.server import app_client

HERE = Path(__file__).parent
TOOLS = HERE.parents[1] / ".venv" / "clients"
DOCUMENT = HERE.parents[1] / "openapi" / "openapi.json"
SETTINGS = {"horizon": 2, "level": 0.8, "model": "baseline", "quantiles": [0.1]}


def run(folder, *command):
    path = os.pathsep.join([str(TOOLS / "bin"), os.environ["PATH"]])
    done = subprocess.run(
        command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture
def server(tmp_path):
    with app_client(tmp_path, job_workers=0) as client:
        yield client


def assert_settings_stayed(server):
    monitor = server.get("/monitors/weekly").json()
    assert (len(monitor["versions"]), monitor["settings"]) == (2, SETTINGS)


def test_a_python_client_forecasts_and_leaves_a_monitors_settings_alone(server, tmp_path):
    said = run(tmp_path, TOOLS / "bin/openapi-python-client", "generate", "--path", DOCUMENT)
    assert "will not be generated" not in said
    script = shutil.copy(HERE / "use_client.py", tmp_path / "epicurve-client")
    assert run(tmp_path, TOOLS / "bin/python", script, str(server.base_url)).split() == [
        "4",
        "4",
        "2",
    ]
    assert_settings_stayed(server)


def test_a_typescript_client_compiles_forecasts_and_leaves_the_settings_alone(server, tmp_path):
    (tmp_path / "node_modules").symlink_to(TOOLS / "node_modules")
    shutil.copy(HERE / "use_client.mts", tmp_path)
    run(tmp_path, "node_modules/.bin/openapi-typescript", DOCUMENT, "-o", "epicurve.d.ts")
    flags = ["--strict", "--module", "nodenext", "--target", "es2022"]
    run(tmp_path, "node_modules/.bin/tsc", *flags, "use_client.mts")
    assert run(tmp_path, "node", "use_client.mjs", str(server.base_url)).split() == ["4", "2"]
    assert_settings_stayed(server)
