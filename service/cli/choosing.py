"""A file that can be read in several ways: a numbered list, and in a terminal a choice."""

import shlex
import sys
from collections.abc import Sequence
from urllib.parse import parse_qsl

from service.cli.terminal import printable
from service.formats.inputs.settings import Offer, ReadError, settings_of


def show(readings: Sequence[Offer]) -> None:
    for number, one in enumerate(readings, start=1):
        preview = one["preview"]
        latest = ", ".join(
            "-" if value is None else f"{value:,.10g}" for value in preview["latest"]
        )
        name = f" in {preview['name']}" if preview["name"] else ""
        lines = (
            f"{number:>2}. {one['description']}",
            f"    {preview['first']} to {preview['last']}; latest{name}: {latest}",
            f"    {_flags(one)}",
        )
        print(*map(printable, lines), sep="\n", file=sys.stderr)


def ask(error: ReadError) -> dict[str, str | list[str]]:
    """The settings of the reading that the user picks. The error stands if nobody picks one."""
    if not (error.readings and sys.stdin.isatty() and sys.stderr.isatty()):
        raise error
    print("This file can be read in several ways:", file=sys.stderr)
    show(error.readings)
    by_number = {str(number): one for number, one in enumerate(error.readings, start=1)}
    while True:
        print(
            f"Which one? [1-{len(by_number)}, or Enter to stop] ",
            end="",
            file=sys.stderr,
            flush=True,
        )
        if not (answer := sys.stdin.readline().strip()):
            error.readings.clear()
            raise error
        if answer in by_number:
            return settings_of(by_number[answer])


def _flags(reading: Offer) -> str:
    def flag(name: str, value: str) -> str:
        name = name.replace("_", "-")
        switch = {"true": f"--{name}", "false": f"--no-{name}"}
        return switch.get(value) or f"--{name} {shlex.quote(value)}"

    return " ".join(flag(*pair) for pair in parse_qsl(reading["query"]))
