import re
from pathlib import Path

import numpy as np

from service.models.registry import MODELS
from tests.forecasting.helpers import assert_sound, noisy, series_of
from tests.models.curves.helpers import report_of

DOCS = Path(__file__).parents[3] / "docs"


def test_the_documented_example_fits_and_forecasts(monkeypatch):
    page = (DOCS / "contributing.md").read_text(encoding="utf-8")
    names = {"__name__": "fade"}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    monkeypatch.setitem(MODELS, "fade", names["Fade"]())

    series = series_of(noisy(500 * np.exp(-0.08 * np.arange(40))))
    report = report_of(series, "fade", {"quiet": 5})
    assert_sound(report, series)
    assert report["parameters"]["decay"]["lower"] < 0.08 < report["parameters"]["decay"]["upper"]
    assert report["derived"]["end_date"]["lower"] > report["input"]["end"]


def test_the_reference_names_every_model_and_option():
    page = (DOCS / "reference/models.md").read_text(encoding="utf-8")
    names = [name for m in MODELS.values() for name in (m.name, *m.options_type.model_fields)]
    assert [name for name in names if f"`{name}`" not in page] == []
