"""Showing how a file is read."""

from fastapi import APIRouter, Request, Response

from service.api.context import Shared
from service.api.replies import result_reply
from service.api.submission import Submission, process
from service.operations.read import read

router = APIRouter(tags=["data"])


@router.post("/series", summary="Read a file without fitting")
async def post_series(request: Request, shared: Shared) -> Response:
    """Gives the file's series, ready to post, and says how it was read."""
    return await process(request, shared, _read, always_file=True)


def _read(submission: Submission) -> Response:
    return result_reply(submission.to(read).answer())
