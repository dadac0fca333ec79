"""The Dockerfile, built and run by buildah, which needs neither a daemon nor an image registry."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from contextlib import contextmanager
from pathlib import Path

SYSTEM_PYTHON = Path("/usr/bin/python3")
# With their dependencies, these are what the build and the service use of the real base image.
BASE_PACKAGES = ["coreutils", "dash", "libc-bin", "libstdc++6", "python3-venv"]
NAME = "localhost/epicurve"


def output(*command, **how):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **how).stdout


def lacking():
    """Why no image can be built on this machine, or None."""
    if os.geteuid() != 0:
        return "building the image needs root"
    if not shutil.which("buildah"):
        return "building the image needs buildah"
    query = ["dpkg-query", "--status", *BASE_PACKAGES]
    if not shutil.which(query[0]) or subprocess.run(query, capture_output=True).returncode:
        return f"the stand-in base image needs Debian's {', '.join(BASE_PACKAGES)}"
    return None


class Image:
    def __init__(self, folder):
        self.folder = folder
        # vfs copies plain files, so it works on any file system and leaves nothing mounted.
        storage = ["--root", folder / "storage", "--runroot", folder / "run"]
        self.buildah = ["buildah", *storage, "--storage-driver", "vfs"]

    def ask(self, *arguments):
        return output(*self.buildah, *arguments).strip()

    @property
    def config(self):
        """User, Cmd, Healthcheck and the rest, as the built image declares them."""
        return json.loads(self.ask("inspect", "--type", "image", NAME))["Docker"]["config"]

    def container(self, *options):
        """The start of a command that runs in a new container, with the image's USER and ENV."""
        name = self.ask("from", "--pull-never", NAME)
        return [*self.buildah, "run", "--isolation", "chroot", *options, name, "--"]


@contextmanager
def built(context):
    """The image of the unchanged Dockerfile in `context`, in storage that goes with it."""
    with tempfile.TemporaryDirectory() as folder:
        image = Image(Path(folder))
        # pytest's own folders would not do: the image's user must be able to reach its files.
        image.folder.chmod(0o755)
        _make_base(image, context)
        wheels = _download_wheels(context, image.folder / "wheels")
        # Only Docker's format has a place for HEALTHCHECK.
        how = ["--isolation", "chroot", "--format", "docker", "--pull-never"]
        image.ask("build", *how, "--volume", f"{wheels}:/wheels:ro", "--tag", NAME, context)
        yield image


def _make_base(image, context):
    """A stand-in under the base image's name, from the files of this machine's own packages."""
    (name,) = set(re.findall(r"^FROM (\S+)", (context / "Dockerfile").read_text(), re.MULTILINE))
    container = image.ask("from", "scratch")
    root = Path(image.ask("mount", container))
    for folder in ("bin", "sbin", "lib", "lib64"):
        (root / "usr" / folder).mkdir(parents=True)
        (root / folder).symlink_to(f"usr/{folder}")
    for file in _files_of(BASE_PACKAGES):
        copy = root / file.relative_to("/")
        copy.parent.mkdir(parents=True, exist_ok=True)
        if not os.path.lexists(copy):
            shutil.copy2(file, copy, follow_symlinks=False)
    (root / "usr/bin/python").symlink_to(SYSTEM_PYTHON.name)
    (root / "tmp").mkdir()
    (root / "tmp").chmod(0o1777)
    (root / "etc/passwd").write_text(
        "root:x:0:0::/root:/bin/sh\nnobody:x:65534:65534::/nonexistent:/usr/sbin/nologin\n"
    )
    (root / "etc/pip.conf").write_text("[global]\nno-index = true\nfind-links = /wheels\n")
    image.ask("config", "--env", "PATH=/usr/sbin:/usr/bin", "--env", "LANG=C.UTF-8", container)
    image.ask("commit", "--quiet", "--rm", "--format", "docker", container, name)


def _files_of(packages):
    """The installed files of the packages and of all that they depend on."""
    tree = output("apt-cache", "depends", "--recurse", "--important", "--installed", *packages)
    needed = {line for line in tree.splitlines() if line[0].isalnum()}
    # The tree also names alternatives that are not installed.
    states = output("dpkg-query", "--show", "--showformat", "${db:Status-Status} ${Package}\n")
    installed = {line.split()[1] for line in states.splitlines() if line.startswith("installed")}
    listed = output("dpkg-query", "--listfiles", *needed & installed).splitlines()
    return [Path(line) for line in listed if line.startswith("/") and Path(line).is_file()]


def _download_wheels(context, folder):
    """Outside the build, since the stand-in knows nothing of this machine's index or proxy."""
    backend = tomllib.loads((context / "pyproject.toml").read_text())["build-system"]["requires"]
    pip = [sys.executable, "-m", "pip", "--python", SYSTEM_PYTHON]
    output(*pip, "download", "--quiet", "--dest", folder, f"{context}[postgres]", *backend)
    return folder
