"""A job as its workers run it: stage after stage, each of steps that can run side by side.

Steps and their results cross the server as pickles that it never opens, so it does none of the
work. They are made and read by this release alone, and are never stored.
"""

import pickle
from dataclasses import dataclass

from service.formats.outputs.output import Output
from service.jobs import documents
from service.operations import issuing
from service.operations.base import Split
from service.operations.issuing import Issuance


@dataclass(frozen=True)
class Stage:
    """A `Split`, pickled piece by piece."""

    steps: list[tuple[bytes, int]]
    join: bytes
    common: bytes


def begin(document: bytes) -> Stage | Output:
    return _advance(documents.split(document))


def issue(document: bytes, past: bytes) -> Issuance:
    """A monitor's version is one step. Only the server can store what comes of it."""
    return issuing.issue(pickle.loads(past), documents.load_version(document))[0]


def step(own: bytes, common: bytes) -> bytes:
    return pickle.dumps(pickle.loads(own)(*pickle.loads(common)))


def join(how: bytes, results: list[bytes]) -> Stage | Output:
    return _advance(pickle.loads(how)([pickle.loads(result) for result in results]))


def _advance(made: Split | Output) -> Stage | Output:
    """A lone step gains nothing by a journey, so a small job is done in one go."""
    while isinstance(made, Split) and len(made.steps) <= 1:
        made = made.join([only(*made.common) for only, _ in made.steps])
    if isinstance(made, Output):
        return made
    steps = [(pickle.dumps(own), share) for own, share in made.steps]
    return Stage(steps, pickle.dumps(made.join), pickle.dumps(made.common))
