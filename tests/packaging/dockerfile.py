"""Carry out a Dockerfile without Docker, with a folder standing in for the image's root.

Only what the Dockerfile copies is there. The base image is not: the system's Python stands in.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from string import Template

SYSTEM_PYTHON = "/usr/bin/python3"
_IMAGE_PATH = re.compile(r"/(?:build|opt/epicurve|var/(?:lib|cache)/epicurve)\b")


@dataclass
class Stage:
    root: Path
    env: dict[str, str]
    workdir: str = "/"
    declared: dict[str, str] = field(default_factory=dict)
    """USER, VOLUME, EXPOSE, HEALTHCHECK and CMD, as written."""

    def path(self, inside):
        return self.root / Path(self.workdir, inside).relative_to("/")

    def relocate(self, text):
        return _IMAGE_PATH.sub(lambda found: f"{self.root}{found[0]}", text)

    def command(self, instruction, port):
        """CMD or HEALTHCHECK, moved to a port on loopback."""
        text = self.declared[instruction].replace(self.declared["EXPOSE"], str(port))
        return json.loads(text[text.index("[") :].replace("0.0.0.0", "127.0.0.1"))


def build(context, folder):
    """The last stage of the Dockerfile in `context`."""
    (folder / "bin").mkdir()
    (folder / "bin/python").symlink_to(SYSTEM_PYTHON)
    root, name = folder / "root", None
    for instruction, rest in _instructions(context / "Dockerfile"):
        match instruction:
            case "FROM":
                # Every stage is built in the same place, since a venv cannot move.
                if name:
                    root.rename(folder / name)
                root.mkdir()
                name = rest.partition(" AS ")[2]
                stage = Stage(root, {"PATH": f"{folder / 'bin'}:/usr/bin:/bin"})
            case "WORKDIR":
                stage.workdir = rest
                stage.path(".").mkdir(parents=True)
            case "COPY":
                _copy(shlex.split(rest), stage, context, folder)
            case "RUN":
                env = os.environ | stage.env
                script = ["sh", "-c", stage.relocate(rest)]
                subprocess.run(script, cwd=stage.path("."), env=env, check=True)
            case "ENV":
                pairs = shlex.split(Template(stage.relocate(rest)).substitute(stage.env))
                stage.env.update(pair.split("=", 1) for pair in pairs)
            case "USER" | "VOLUME" | "EXPOSE" | "HEALTHCHECK" | "CMD":
                stage.declared[instruction] = rest
            case _:
                raise NotImplementedError(f"the replay does not know {instruction}")
    shutil.rmtree(folder / "build")
    return stage


def _instructions(dockerfile):
    lines = dockerfile.read_text().replace("\\\n", " ").splitlines()
    return [line.split(maxsplit=1) for line in lines if line.strip() and line[0] != "#"]


def _copy(arguments, stage, context, folder):
    *names, destination = arguments
    if names[0].startswith("--from="):
        earlier = folder / names.pop(0).removeprefix("--from=")
        sources = [earlier / name.lstrip("/") for name in names]
    else:
        allowed = (context / ".dockerignore").read_text().split()
        assert all(f"!{name}" in allowed for name in names), f".dockerignore hides one of {names}"
        sources = [context / name for name in names]
    for source in sources:
        if source.is_dir():
            shutil.copytree(source, stage.path(destination), symlinks=True)
        else:
            shutil.copy(source, stage.path(destination))
