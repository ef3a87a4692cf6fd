"""Our own queries' rows. Dates go in as literals, since binding one makes DuckDB import pandas."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

import duckdb

from csi_pipeline.errors import CsiError
from csi_pipeline.output.terminal import escape_controls
from csi_pipeline.warehouse.schema import Connection, has_current_schema

Record = dict[str, Any]


def date_literal(day: date | None) -> str:
    return f"DATE '{day.isoformat()}'" if day else "NULL::DATE"


def fetch_records(db: Connection, sql: str) -> list[Record]:
    rows = db.execute(sql).fetchall()
    names = [column[0] for column in db.description]
    return [dict(zip(names, row, strict=True)) for row in rows]


def has_rows(db: Connection, source: str) -> bool:
    """False too for a table or column that the version which published this database did not have."""
    try:
        return bool(db.execute(f"SELECT 1 FROM {source} LIMIT 1").fetchall())
    except (duckdb.CatalogException, duckdb.BinderException):
        return False


@contextmanager
def translate_errors(db: Connection) -> Iterator[None]:
    db.execute("SET enable_progress_bar = false")
    try:
        yield
    except (duckdb.CatalogException, duckdb.BinderException):
        if has_current_schema(db):
            raise
        raise CsiError(
            "An earlier release published this warehouse. Run `csi rebuild`, or load any file, to update it."
        ) from None
    except duckdb.InvalidInputException as error:  # raised by our own SQL, in words for the user
        raise CsiError(escape_controls(str(error).removeprefix("Invalid Input Error: "))) from None
