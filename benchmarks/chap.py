"""Evaluate epicurve with CHAP's own client, beside CHAP's built-in models.

python -m benchmarks.chap path/to/chap path/to/corpus
"""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

import pandas as pd

from tests.server import running_server

# The table, the label of its periods, and the periods ahead, splits and stride.
RUNS = [
    ("dengue_laos_monthly", "%Y-%m", 3, 12, 3),
    ("dengue_nicaragua_weekly", "%G-W%V", 4, 12, 13),
]
BUILT_IN = ["builtin:persistence", "builtin:seasonal_median"]
QUIET = {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "1", "no_proxy": "127.0.0.1"}


def evaluate(chap, url, folder, corpus, run):
    name, label, periods, splits, stride = run
    rows = pd.read_csv(corpus / f"{name}.csv.gz", parse_dates=["date"])
    cases = rows.pivot(index="date", columns="location", values="cases").stack(future_stack=True)
    rows = cases.rename("disease_cases").reset_index()
    rows.insert(0, "time_period", rows.pop("date").dt.strftime(label))
    rows.to_csv(folder / "table.csv", index=False)

    def call(*words):
        subprocess.run(
            [chap, *map(str, words)],
            cwd=folder,
            env=os.environ | QUIET,
            check=True,
            stdout=subprocess.DEVNULL,
        )

    how = {"n-periods": periods, "n-splits": splits, "stride": stride}
    flags = [word for key, value in how.items() for word in (f"--backtest-params.{key}", value)]
    models, inputs = [f"{url}/chap", *BUILT_IN], []
    for at, model in enumerate(models):
        call(
            "eval",
            "--model-name",
            model,
            "--dataset-csv",
            "table.csv",
            "--output-file",
            f"{name}-{at}.nc",
            *flags,
        )
        inputs += ["--input-files", f"{name}-{at}.nc"]
    call("export-metrics", *inputs, "--output-file", "scores.csv")
    scores = pd.read_csv(folder / "scores.csv")[["crps", "crps_log1p", "coverage_10_90"]]
    if scores.isna().any(axis=None):
        raise SystemExit(f"CHAP could not score every model:\n{scores}")
    return scores.set_axis(["epicurve", *BUILT_IN]).round(3)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("chap", type=Path, help="CHAP's command")
    parser.add_argument("corpus", type=Path, help="the folder that holds the two tables")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, running_server(folder) as url:
        for run in RUNS:
            scores = evaluate(asked.chap.absolute(), url, Path(folder), asked.corpus, run)
            print(f"{run[0]}: {run[3]} splits, {run[2]} periods ahead\n{scores}\n", flush=True)


if __name__ == "__main__":
    main()
