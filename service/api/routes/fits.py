"""Fitting a model, and the fits that are stored."""

from functools import partial

from fastapi import APIRouter, Depends, Request, Response

from service.api.context import Owner, Shared, stored
from service.api.parameters import Page, from_query, no_query
from service.api.replies import json_reply, page_reply, result_reply
from service.api.submission import Submission, process
from service.errors import InputError
from service.formats.outputs.output import Output
from service.models.registry import get_model
from service.operations import fit as fitting
from service.storage.fits import FitRecord

router = APIRouter(tags=["fits"])


@router.post("/fit/{model}", status_code=201)
async def fit(model: str, request: Request, shared: Shared, owner: Owner) -> Response:
    get_model(model)
    record, output = await process(request, shared, partial(_fit, model))
    await stored(shared.fits.add, owner, record)
    return result_reply(output, 201, Location=f"/fits/{record.id}")


@router.get("/fits", summary="List your fits")
async def list_fits(request: Request, shared: Shared, owner: Owner) -> Response:
    page = from_query(Page, request)
    fits, total = await stored(shared.fits.page, owner, page.limit, page.offset)
    return page_reply(request, "fits", page, fits, total)


@router.get("/fits/{id}", summary="Read a fit", dependencies=[Depends(no_query)])
async def get_fit(id: str, shared: Shared, owner: Owner) -> Response:
    """The reply that the fit gave when it was made."""
    return json_reply(await stored(shared.fits.reply, owner, id))


@router.delete(
    "/fits/{id}", summary="Delete a fit", status_code=204, dependencies=[Depends(no_query)]
)
async def delete_fit(id: str, shared: Shared, owner: Owner) -> Response:
    await stored(shared.fits.delete, owner, id)
    return Response(status_code=204)


def _fit(model: str, submission: Submission) -> tuple[FitRecord, Output]:
    if submission.fields.setdefault("model", model) != model:
        raise InputError("invalid_request", "The path names the `model`; leave the field out.")
    fitted = submission.to(fitting.fit, many=False)
    record = FitRecord.of(fitted.fit, fitted.asked, fitted.report)
    output = (
        Output(record.reply.encode(), "json", []) if fitted.how.format == "json" else fitted.write()
    )
    return record, output.with_field("readings", fitted.readings)
