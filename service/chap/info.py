"""What epicurve tells CHAP about itself."""

from importlib.metadata import version
from typing import Any

ID = "epicurve"
_METADATA = {
    "author": "The epicurve project",
    # In CHAP's words, ready for more rigorous testing: it was validated on past data only.
    "author_assessed_status": "yellow",
    "author_note": "Scored on past rounds of forecast hubs and on tables of dengue, malaria and "
    "other diseases that it was not trained on. A covariate counts only as far as it helped in the "
    "data's own past. Not a medical device: plan for the band, not the median.",
}


def info(revision: str | None) -> dict[str, Any]:
    """CHAP keeps a model for each `version`, and wants a new one for each commit."""
    release = version("epicurve") + (f"+{revision[:7]}" if revision else "")
    return {
        "id": ID,
        "display_name": "epicurve",
        "version": release,
        "description": "Forecasts each place from its own history and the other places'.",
        "model_metadata": _METADATA,
        "period_type": "any",
        "required_covariates": [],
        "allow_free_additional_continuous_covariates": True,
        "git_revision": revision,
    }
