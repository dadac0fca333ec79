"""What epicurve tells CHAP about itself."""

from importlib.metadata import version
from typing import Any

ID = "epicurve"


def info(revision: str | None) -> dict[str, Any]:
    """CHAP keeps a model for each `version`, and wants a new one for each commit."""
    release = version("epicurve") + (f"+{revision[:7]}" if revision else "")
    return {
        "id": ID,
        "display_name": "epicurve",
        "version": release,
        "description": "Forecasts each place from its history and the others', with no covariates.",
        "model_metadata": {},
        "period_type": "any",
        "required_covariates": [],
        "git_revision": revision,
    }
