"""The command's dealings with files and the terminal."""

import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from service.cli.flags import in_flags
from service.errors import InputError
from service.notices import Notice


def printable(text: str) -> str:
    """On one line, and without control characters from a file that could steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def tell(label: str, message: str) -> None:
    print(f"{label}: {printable(in_flags(message))}", file=sys.stderr)


def warn(warnings: Iterable[Notice]) -> None:
    """Those to check come last, where the eye falls."""
    for warning in sorted(warnings, key=lambda warning: warning.get("severity") != "info"):
        tell(f"{warning.get('severity', 'warning')} ({warning['code']})", warning["message"])


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of work done and work in all. Only a terminal shows the bar."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def check_destinations(source: str, *paths: Path | None) -> None:
    """Refuse before the work what could not be saved after it, or would destroy its input."""
    taken = {Path(source).resolve(): "the input"}
    for path in filter(None, paths):
        if path.is_dir() or not path.parent.is_dir():
            raise InputError("invalid_request", f"{path} is not a file in a folder that exists.")
        if (real := path.resolve()) in taken:
            raise InputError("invalid_request", f"{path} is also {taken[real]}; pick another name.")
        taken[real] = "another output"


def deliver(body: bytes, path: Path | None) -> None:
    """Write to standard output, or replace a file in one step so that it is never half written."""
    if path is None:
        sys.stdout.buffer.write(body)
        sys.stdout.buffer.flush()
    elif path.exists() and not path.is_file():
        path.write_bytes(body)
    else:
        real = path.resolve()
        with tempfile.TemporaryDirectory(dir=real.parent, prefix=".epicurve-") as folder:
            draft = Path(folder, real.name)
            draft.write_bytes(body)
            if real.exists():
                draft.chmod(real.stat().st_mode)
            draft.replace(real)
