"""Showing how a file is read."""

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from service.api.context import Shared
from service.api.replies import json_reply
from service.api.submission import Submission, process
from service.forecasting.settings import PathSettings
from service.jobs import sizing
from service.series import Count

router = APIRouter(tags=["data"])


class SeriesQuery(BaseModel):
    target: Count | None = Field(None, description="The count, if the file does not name it.")


@router.post("/series", summary="Read a file without fitting")
async def post_series(request: Request, shared: Shared) -> Response:
    """Gives the file's series, ready to post, and says how it was read."""
    return await process(request, shared, _read, always_file=True)


def _read(submission: Submission) -> Response:
    reading = submission.reading(submission.settings(SeriesQuery).target)
    sizing.extents(reading.series, PathSettings())
    return json_reply(reading.to_dict())
