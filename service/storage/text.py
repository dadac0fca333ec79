"""Columns that hold any text as ASCII, which every encoding of a database has."""

import json
import re

import orjson
import sqlalchemy as sa

_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")


class JsonText(sa.TypeDecorator[str]):
    """JSON as orjson writes it. Stored, it is the same JSON with escapes."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value and _NOT_ASCII.sub(lambda found: json.dumps(found[0])[1:-1], value)

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return orjson.dumps(orjson.loads(value)).decode() if value and "\\u" in value else value


class EscapedText(sa.TypeDecorator[str]):
    """A length binds only in PostgreSQL, and there the escapes need more."""

    impl = sa.String
    cache_ok = True

    def load_dialect_impl(self, dialect: sa.Dialect) -> sa.types.TypeEngine[str]:
        return sa.Text() if dialect.name == "postgresql" else self.impl_instance

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value and value.encode("unicode_escape").decode()

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value and value.encode().decode("unicode_escape")
