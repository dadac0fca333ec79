"""`epicurve owners`: whose the stored things are, and handing those of a lost key to another."""

import re
from collections.abc import Collection
from contextlib import closing
from typing import Annotated

import typer

from service.cli import terminal
from service.errors import InputError

_NO_KEY = "(no key)"
_SHOWN = 12  # Of a digest's digits.


def owners(
    move: Annotated[
        str | None, typer.Option(metavar="OWNER", help="Hand over all that this owner has.")
    ] = None,
    to: Annotated[
        str | None, typer.Option(metavar="NAME", help="A name in EPICURVE_NAMED_KEYS.")
    ] = None,
) -> None:
    """List who owns the stored fits, jobs and monitors."""
    from service.api.keys import NAMED, Keys
    from service.config import load_config
    from service.storage import owners as stored
    from service.storage.database import Database

    config = load_config()
    keys = Keys(config.api_keys, config.named_keys)
    if (move is None) != (to is None):
        raise InputError("invalid_request", "Give --move and --to together.")
    if to is not None and NAMED + to not in keys.owners:
        raise InputError("invalid_request", "--to must be a name in EPICURVE_NAMED_KEYS.")
    with closing(Database(config.database_url, keys.heirs)) as database:
        database.open()
        with database.transaction() as connection:
            if move is not None:
                owner = _meant(move, stored.holdings(connection))
                stored.hand_over(connection, owner, f"{NAMED}{to}")
            found = stored.holdings(connection)
    width = max(map(len, ["owner", *map(_label, found)]))
    lines = [f"{'owner':{width}}  {'fits':>8}{'jobs':>8}{'monitors':>10}  reachable\n"]
    for owner, has in sorted(found.items()):
        counts = f"{has['fits']:8}{has['jobs']:8}{has['monitors']:10}"
        lines.append(
            f"{_label(owner):{width}}  {counts}  {'yes' if owner in keys.owners else 'no'}\n"
        )
    terminal.deliver("".join(lines).encode(), None)


def _label(owner: str) -> str:
    if re.fullmatch("[0-9a-f]{64}", owner):
        return owner[:_SHOWN]
    return owner or _NO_KEY


def _meant(given: str, known: Collection[str]) -> str:
    for owner in known:
        if given in (owner, _label(owner)):
            return owner
    raise InputError(
        "invalid_request", f"Nothing belongs to {given[:70]!r}. `epicurve owners` lists the owners."
    )
