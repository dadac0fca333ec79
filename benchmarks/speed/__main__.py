"""Print the tables of docs/speed.md. Needs the `bench` extra and a quiet machine.

python -m benchmarks.speed [--update docs/speed.md] [MEASUREMENT ...]
"""

import argparse
import os
import platform
from importlib.metadata import version
from pathlib import Path

from benchmarks.speed.measurements import batches, cluster, load, models, peers, start
from benchmarks.speed.routine import routine
from service.processes import use_one_blas_thread

MEASUREMENTS = {
    measure.__name__: measure for measure in (peers, models, batches, cluster, routine, start, load)
}
HEADING = "## Figures\n"


def machine():
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "statsforecast"))
    return (
        f"{platform.system()} on {os.cpu_count()} {platform.machine()} cores, Python "
        f"{platform.python_version()}, {packages}. Load average before the run: "
        f"{os.getloadavg()[0]:.1f}."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help=f"of {', '.join(MEASUREMENTS)}; default: all")
    parser.add_argument("--update", type=Path, help="replace the figures at the end of this page")
    asked = parser.parse_args()
    if set(asked.only) - set(MEASUREMENTS) or (asked.only and asked.update):
        parser.error(f"name some of {', '.join(MEASUREMENTS)}, or none with --update")
    use_one_blas_thread()
    parts = []
    for measure in (machine, *map(MEASUREMENTS.get, asked.only or MEASUREMENTS)):
        parts.append(measure())
        print(parts[-1], end="\n\n", flush=True)
    if asked.update:
        text = asked.update.read_text(encoding="utf-8").partition(HEADING)[0]
        asked.update.write_text(f"{text}{HEADING}\n" + "\n\n".join(parts) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
