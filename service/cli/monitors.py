"""Monitors from the command line, in the database that a server would use."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from service.api.keys import Keys
from service.config import load_config
from service.storage.database import Database
from service.storage.monitors import MonitorStore


@contextmanager
def opened(key: str | None) -> Iterator[MonitorStore]:
    """Where the server has keys, `key` says whose monitors are meant."""
    config = load_config()
    keys = Keys(config.api_keys if config.has_keys or not key else [key], config.named_keys)
    owner = keys.owner(f"Bearer {key or ''}")
    with closing(Database(config.database_url, keys.heirs)) as database:
        database.open()
        yield MonitorStore(database, owner)
