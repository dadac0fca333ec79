"""Who owns what, and how it passes to another."""

import logging
from collections import Counter, defaultdict
from itertools import count

import sqlalchemy as sa

from service.storage.tables import LONGEST_NAME, fits, jobs, monitors

logger = logging.getLogger(__name__)
_OWNED = (fits, jobs, monitors)


def holdings(connection: sa.Connection) -> dict[str, Counter[str]]:
    """How many fits, jobs and monitors each owner has."""
    found: dict[str, Counter[str]] = defaultdict(Counter)
    for table in _OWNED:
        grouped = sa.select(table.c.owner, sa.func.count()).group_by(table.c.owner)
        for owner, rows in connection.execute(grouped):
            found[owner][table.name] = rows
    return dict(found)


def hand_over(connection: sa.Connection, owner: str, heir: str) -> None:
    """Writes only if there is something to hand over, so a read-only database still opens."""
    if owner == heir:
        return
    _rename_namesakes(connection, owner, heir)
    for table in _OWNED:
        theirs = table.c.owner == owner
        if connection.scalar(sa.select(sa.exists().where(theirs))):
            moved = connection.execute(sa.update(table).where(theirs).values(owner=heir)).rowcount
            logger.info("Handed %d %s to %s.", moved, table.name, heir)


def _rename_namesakes(connection: sa.Connection, owner: str, heir: str) -> None:
    """Where both have a monitor `flu`, the one that arrives becomes `flu (2)`."""
    names = sa.select(monitors.c.name)
    arriving, there = (
        set(connection.scalars(names.where(monitors.c.owner == one))) for one in (owner, heir)
    )
    taken = arriving | there
    for name in sorted(arriving & there):
        numbered = (f"{name[: LONGEST_NAME - 8]} ({number})" for number in count(2))
        taken.add(new := next(one for one in numbered if one not in taken))
        namesake = sa.update(monitors).where(monitors.c.owner == owner, monitors.c.name == name)
        connection.execute(namesake.values(name=new))
        logger.warning("%s already has a monitor of the same name, so one got a number.", heir)
