"""Time and peak memory of reading large files, each in a fresh process.

Run: python benchmarks/reading.py
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import orjson

from service.formats.inputs.reading import read
from service.formats.inputs.settings import ReadSettings

DAYS = np.arange("2020-01-22", 1100, dtype="datetime64[D]").tolist()


def totals(place: int, seed: int = 0) -> list[int]:
    """From hamlets to countries, so that the file holds many distinct numbers."""
    rng = np.random.default_rng([place, seed])
    daily: list[int] = np.cumsum(rng.poisson(10 ** rng.uniform(-0.5, 4), len(DAYS))).tolist()
    return daily


def wide(places: int) -> str:
    dates = ",".join(f"{day.month}/{day.day}/{day:%y}" for day in DAYS)
    rows = (f",Place {n},1.5,2.5,{','.join(map(str, totals(n)))}\n" for n in range(places))
    return f"Province/State,Country/Region,Lat,Long,{dates}\n" + "".join(rows)


def long(places: int) -> str:
    """Sorted by date and not by place, as the New York Times' file of counties is."""
    rows = [
        f"{day},County {n},State {n % 50},{n:05},{cases},{deaths // 50}\n"
        for n in range(places)
        for day, cases, deaths in zip(DAYS, totals(n), totals(n, 1), strict=True)
    ]
    return "date,county,state,fips,cases,deaths\n" + "".join(sorted(rows))


def dhis2(places: int) -> str:
    values = [
        {"dataElement": "fbfJHSPpUQD", "period": f"{day:%Y%m%d}", "orgUnit": f"unit{n:07}"}
        | {"value": str(new)}
        for n in range(places)
        for day, new in zip(DAYS, np.diff(totals(n), prepend=0), strict=True)
    ]
    return orjson.dumps({"dataValues": values}).decode()


CASES = [(wide, 330), (wide, 3300), (long, 125), (long, 1250), (dhis2, 60), (dhis2, 600)]


def measure(path: Path) -> None:
    data = path.read_bytes()
    start = time.process_time()
    reading = read(data, ReadSettings())
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    print(f"{len(reading.series):,} | {len(data) / 1e6:.0f} | {seconds:.2f} | {peak:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--read", type=Path, help="measure this file alone")
    parser.add_argument("--write", nargs=2, metavar=("CASE", "PATH"), help=argparse.SUPPRESS)
    asked = parser.parse_args()
    if asked.read:
        measure(asked.read)
    elif asked.write:
        make, places = CASES[int(asked.write[0])]
        Path(asked.write[1]).write_text(make(places))
    else:
        print("| file | places | MB | CPU s | peak MB |\n|---|---|---|---|---|")
        # A child inherits its parent's peak memory, so the files are made in children too.
        with tempfile.TemporaryDirectory() as folder:
            for case, (make, _) in enumerate(CASES):
                path = f"{folder}/file"
                subprocess.run([sys.executable, __file__, "--write", str(case), path], check=True)
                print(f"| {make.__name__} | ", end="", flush=True)
                subprocess.run([sys.executable, __file__, "--read", path], check=True)


if __name__ == "__main__":
    main()
