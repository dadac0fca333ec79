"""The folder of third-party data, which stay outside the project."""

import os
from pathlib import Path

SHARED = Path(os.environ.get("EPICURVE_SHARED", Path(__file__).parents[2] / "shared"))
