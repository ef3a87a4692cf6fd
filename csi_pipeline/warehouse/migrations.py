"""MIGRATIONS[n] turns a database of format n into n + 1. New tables, columns, views and macros need none."""

from collections.abc import Callable

from duckdb import DuckDBPyConnection as Connection

from csi_pipeline.tables import VENDOR_TABLES


def _widen_vendor_numbers(db: Connection) -> None:
    """Format 1 kept CSI's fields of type N as whole numbers."""
    for table in VENDOR_TABLES:
        stored = db.execute(f"""SELECT column_name, data_type FROM duckdb_columns()
            WHERE schema_name = '{table.schema}' AND table_name = '{table.short_name}'""").fetchall()
        for name, stored_type in stored:
            if stored_type != table[name].type:
                db.execute(f'ALTER TABLE {table.name} ALTER "{name}" TYPE {table[name].type}')


MIGRATIONS: dict[int, Callable[[Connection], None]] = {1: _widen_vendor_numbers}
