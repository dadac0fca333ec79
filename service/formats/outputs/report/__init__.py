"""A batch of forecasts for people to read: a report in HTML, or the same numbers as a workbook."""

from collections.abc import Iterable

from service.forecasting.batch import Placed
from service.forecasting.scores import Record
from service.formats.outputs.report.digest import Digest
from service.formats.outputs.settings import WriteSettings


def write(results: Iterable[Placed], settings: WriteSettings, record: Record | None) -> bytes:
    """If all failed, there are no bytes."""
    if settings.format == "html":
        from service.formats.outputs.report import document

        digest = Digest.of(results, record, charts=document.CHARTED)
        return document.write(digest) if digest.places else b""
    from service.formats.outputs.report import workbook

    digest = Digest.of(results, record, charts=0)
    return workbook.write(digest) if digest.places else b""
