"""A batch of forecasts for people to read: a report in HTML, or the same numbers as a workbook."""

from collections.abc import Iterable

from service.forecasting.forecast import Forecast
from service.forecasting.scores import Record
from service.formats.outputs.report.digest import Digest
from service.formats.outputs.settings import WriteSettings
from service.series.failures import Failure


def write(
    results: Iterable[Forecast | Failure],
    settings: WriteSettings,
    total: bool,
    record: Record | None,
) -> bytes:
    """With `total`, the last result is the sum of the others. If all failed, there are no bytes."""
    if settings.format == "html":
        from service.formats.outputs.report import document

        digest = Digest.of(results, total, record, charts=document.CHARTED)
        return document.write(digest) if digest.places else b""
    from service.formats.outputs.report import workbook

    digest = Digest.of(results, total, record, charts=0)
    return workbook.write(digest) if digest.places else b""
