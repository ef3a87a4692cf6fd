"""Bringing a database's schema up to date, and its record of versions.

Commands that only read import this too, so the declarations are imported only by the functions that need them.
"""

from functools import cache
from pathlib import Path

import duckdb

from csi_pipeline.home import FORMAT_VERSION, refuse_newer

Connection = duckdb.DuckDBPyConnection
JUST_MIGRATED = "just_migrated"  # in meta.info, until the file has been compacted


def sql_literal(text: str) -> str:
    """A SQL literal, for the statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def read_info(db: Connection) -> dict[str, str]:
    try:
        return dict(db.execute("SELECT name, value FROM meta.info").fetchall())
    except duckdb.CatalogException:
        return {}


def count_deliveries_read(db: Connection) -> int:
    return int(read_info(db).get("deliveries_read", 0))


def set_info(db: Connection, name: str, value: str) -> None:
    db.execute(f"DELETE FROM meta.info WHERE name = {sql_literal(name)}")
    db.execute(f"INSERT INTO meta.info VALUES ({sql_literal(name)}, {sql_literal(value)})")


@cache
def fingerprint() -> str:
    """Changes with any declaration of a table, view or macro."""
    from csi_pipeline.warehouse import ddl

    return ddl.hash_declarations()


def has_current_schema(db: Connection) -> bool:
    """False if another release created the tables, views and macros."""
    return read_info(db).get("schema") == fingerprint()


def ensure_schema(db: Connection, path: Path) -> None:
    from csi_pipeline.warehouse import ddl, migrations

    version = int(read_info(db).get("format_version", FORMAT_VERSION))
    refuse_newer(version, path)
    if has_current_schema(db) and version == FORMAT_VERSION:
        return
    db.begin()
    for older in range(version, FORMAT_VERSION):
        migrations.MIGRATIONS[older](db)
        set_info(db, JUST_MIGRATED, "true")
    ddl.create_tables(db)
    ddl.create_views(db)
    set_info(db, "format_version", str(FORMAT_VERSION))
    set_info(db, "schema", fingerprint())
    db.commit()
