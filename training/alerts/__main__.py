"""Fit the alerts' network: python -m training.alerts path/to/shared [--without TABLE …]"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from service.surveillance import network
from training.alerts import fitting, panels


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--without", nargs="*", default=[], help="parts of the tables' names")
    parser.add_argument(
        "--output", type=Path, default=Path(network.__file__).with_name("weights.npz")
    )
    parser.add_argument("--panels", type=int, default=1700)
    parser.add_argument("--epochs", type=int, default=12)
    asked, rng = parser.parse_args(), np.random.default_rng(0)
    real = [p for p in panels.real(asked.shared) if not any(n in p.source for n in asked.without)]
    arrays = fitting.examples(panels.drawn(real, asked.panels, rng), rng)
    weights: dict[str, Any] = fitting.fit(arrays, asked.epochs)
    np.savez_compressed(asked.output, **weights)


main()
