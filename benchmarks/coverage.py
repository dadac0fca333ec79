"""How often each model's 95 % parameter intervals hold the truth.

python -m benchmarks.coverage [--runs N] [MODEL ...]
"""

import argparse
from itertools import product

import numpy as np

from benchmarks.coverage_cases import CASES
from service.errors import InputError
from service.forecasting.task import Task

SETTINGS = list(product((5, 50), (False, True)))
"""The noise's size, and whether the first total is exact."""


def covered(case, size, exact_first, runs):
    """Runs × parameters: whether the interval held the truth. A refused fit holds nothing."""
    task = Task.of(case.model, case.options)
    hits = np.zeros((runs, len(case.truth)), dtype=bool)
    for run in range(runs):
        rng = np.random.default_rng([run, size, exact_first])
        data = task.observe(case.sample(size, exact_first, rng))
        try:
            state = task.model.estimate(data, task.options, rng, {}).state
        except InputError:
            continue
        found = task.model.describe(state, data, task.options, 0.95, 1).parameters
        for at, (name, truth) in enumerate(case.truth.items()):
            ends = (found[name]["lower"], found[name]["upper"])
            lower, upper = (np.inf if end is None else end for end in ends)
            hits[run, at] = lower <= truth <= upper
    return hits


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="default: all")
    parser.add_argument("--runs", type=int, default=200, help="for each setting")
    arguments = parser.parse_args()
    titles = [f"size {size}, first {'exact' if exact else 'noisy'}" for size, exact in SETTINGS]
    print("| model | days | parameters |", " | ".join(titles), "| all |")
    print("|---" * (len(titles) + 4) + "|")
    for case in CASES:
        if arguments.models and case.model not in arguments.models:
            continue
        shares = [100 * covered(case, *s, arguments.runs).mean(axis=0) for s in SETTINGS]
        cells = [" ".join(f"{s:.0f}" for s in row) for row in (*shares, np.mean(shares, axis=0))]
        row = [case.name, str(case.days), " ".join(case.truth), *cells]
        print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
