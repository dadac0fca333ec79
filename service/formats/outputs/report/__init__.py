"""A batch of forecasts for people to read: a report in HTML, or the same numbers as a workbook."""

from collections.abc import Iterable

from service.forecasting.failures import Failure
from service.forecasting.forecast import Forecast
from service.forecasting.scores import Record
from service.formats.outputs.report.digest import Digest
from service.formats.outputs.settings import WriteSettings


def write(
    results: Iterable[Forecast | Failure],
    settings: WriteSettings,
    total: bool,
    record: Record | None,
) -> bytes:
    """With `total`, the last result is the sum of the others. If all failed, there are no bytes."""
    digest = Digest.of(results, total, record, charted=settings.format == "html")
    if not digest.places:
        return b""
    if settings.format == "html":
        from service.formats.outputs.report import document

        return document.write(digest)
    from service.formats.outputs.report import workbook

    return workbook.write(digest)
