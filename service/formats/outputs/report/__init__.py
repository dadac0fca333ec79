"""A batch of forecasts for people to read: a report in HTML, or the same numbers as a workbook."""

from collections.abc import Iterable

from service.forecasting.batch import Placed
from service.forecasting.editions import Edition
from service.formats.outputs.report.digest import Digest
from service.formats.outputs.settings import WriteSettings


def write(results: Iterable[Placed], settings: WriteSettings, edition: Edition) -> bytes:
    """If all failed, there are no bytes."""
    if not (digest := Digest.of(results, settings, edition)).sections:
        return b""
    if settings.format == "html":
        from service.formats.outputs.report import document

        return document.write(digest)
    from service.formats.outputs.report import workbook

    return workbook.write(digest)
