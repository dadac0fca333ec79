"""Every documented way to install, tried on the last commit, outside the checkout.

Each takes a whole installation, so the name keeps them out of `make test`.
Run them with `make check-packaging`.
"""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

from tests.packaging.image import built, lacking, output
from tests.server import environment, free_port, wait_until

CHECKOUT = Path(__file__).parents[2]
STATIC = "service/web/static"
NOBODY = 65534


def run(*command, **how):
    subprocess.run(command, check=True, **how)


@pytest.fixture
def clone(tmp_path):
    run("git", "clone", "--quiet", CHECKOUT, tmp_path / "clone")
    return tmp_path / "clone"


@contextmanager
def serving(command, port, **how):
    """A client of the server that `command` starts, perhaps after installing it."""
    with (
        subprocess.Popen(command, start_new_session=True, **how) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as client,
    ):
        try:
            wait_until(lambda: process.poll() is not None or is_ready(client), seconds=900)
            yield client
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGTERM)


def is_ready(client):
    try:
        return client.get("/ready").is_success
    except httpx.TransportError:
        return False


def assert_complete(client, clone):
    """The tables, migrations, coefficients, fonts and the page's files have all come along."""
    for model in ("auto", "controlled-growth"):
        fit = client.post(f"/fit/{model}", json={"dataset": "china-outside-hubei"})
        assert fit.status_code == 201, fit.text
    plot = client.get("/forecast", params={"fit_id": fit.json()["id"], "format": "png"})
    assert plot.content.startswith(b"\x89PNG")
    assert "<title>epicurve" in client.get("/").text
    assert "swagger-ui" in client.get("/docs").text
    files = [file for file in (clone / STATIC).rglob("*") if file.is_file()]
    assert files
    for file in files:
        assert (
            client.get(f"/static/{file.relative_to(clone / STATIC)}").content == file.read_bytes()
        )


def assert_imports(*python):
    # -I keeps the current folder off the path, so that only the installed package can answer.
    script = "import epicurve; print(epicurve.forecast(epicurve.dataset('china-hubei')).paths.size)"
    assert int(output(*python, "-I", "-c", script)) > 0


def assert_installs(requirement, clone, folder):
    run(sys.executable, "-m", "venv", folder / "venv")
    run(folder / "venv/bin/pip", "install", "--quiet", requirement)
    assert_imports(folder / "venv/bin/python")
    port = free_port()
    command = [folder / "venv/bin/epicurve", "serve", "--port", str(port)]
    with serving(command, port, cwd=folder, env=environment(folder)) as client:
        assert_complete(client, clone)


def test_make_serve_in_a_fresh_clone(clone, tmp_path):
    port = free_port()
    command = ["make", "serve", f"PORT={port}"]
    with serving(command, port, cwd=clone, env=environment(tmp_path)) as client:
        assert_complete(client, clone)
    assert_imports(clone / ".venv/bin/python")


def test_a_wheel_built_from_the_source_archive(clone, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", clone)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    assert_installs(wheel, clone, tmp_path)


def test_a_git_url(clone, tmp_path):
    assert_installs(f"git+{clone.as_uri()}", clone, tmp_path)


@pytest.fixture
def image(clone):
    if reason := lacking():
        pytest.skip(reason)
    with built(clone) as image:
        yield image


def on_loopback(command, config, port):
    """A chroot shares this machine's network, so the image's address and port have to give way."""
    (exposed,) = (name.removesuffix("/tcp") for name in config["ExposedPorts"])
    assert exposed in " ".join(command)
    return [word.replace(exposed, str(port)).replace("0.0.0.0", "127.0.0.1") for word in command]


def test_the_image(image, clone):
    config, port = image.config, free_port()
    assert "0.0.0.0" in config["Cmd"], "a published port would not reach the server"
    serve = on_loopback(config["Cmd"], config, port)
    form, *health = on_loopback(config["Healthcheck"]["Test"], config, port)
    assert form == "CMD"
    (volume,) = config["Volumes"]

    inside = image.container()
    assert output(*inside, "sh", "-c", "id -u; id -g").split() == [str(NOBODY)] * 2
    # A new named volume takes its owner from the image's folder.
    run(*inside, "sh", "-c", f'test -w {volume} && test -w "$MPLCONFIGDIR"')
    run(*inside, "python", "-c", "import psycopg")
    assert_imports(*inside, "python")

    kept = image.folder / "volume"
    kept.mkdir()
    os.chown(kept, NOBODY, NOBODY)
    first, second = (image.container("--volume", f"{kept}:{volume}") for _ in range(2))
    with serving([*first, *serve], port) as client:
        run(*inside, *health)
        assert_complete(client, clone)
        fits = client.get("/fits").json()["fits"]
    assert subprocess.run([*inside, *health], capture_output=True).returncode == 1
    assert [file.stat().st_uid for file in kept.glob("*.db")] == [NOBODY]
    with serving([*second, *serve], port) as client:
        assert client.get("/fits").json()["fits"] == fits != []
