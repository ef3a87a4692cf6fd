"""How steps read the warehouse."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date

import polars as pl

from csi_pipeline.home import Home
from csi_pipeline.spans import ALL_TIME, Span
from csi_pipeline.tables.common import LINEAGE
from csi_pipeline.tables.model import Table
from csi_pipeline.warehouse.schema import Connection
from csi_pipeline.warehouse.slices import between, registered
from csi_pipeline.warehouse.sources import Source


@dataclass(frozen=True)
class Reader:
    db: Connection
    home: Home
    restore_frames: Callable[[list[Source]], None]  # parses files again whose Parquet is lost

    def query(self, sql: str, wanted: pl.DataFrame | None = None) -> pl.DataFrame:
        """The query may refer to a frame as `wanted`."""
        if wanted is None:
            return self.db.sql(sql).pl()
        with registered(self.db, wanted, "wanted"):
            return self.db.sql(sql).pl()

    def day(self, sql: str) -> date | None:
        return self.db.execute(sql).fetchall()[0][0]

    def rows(
        self, table: Table, span: Span = ALL_TIME, columns: Iterable[str] = (), where: str = "true"
    ) -> pl.DataFrame:
        dated = between(table.date, span) if table.date else "true"
        return self.query(f"SELECT {_listed(table, columns)} FROM {table.name} WHERE {dated} AND {where}")

    def held(self, table: Table, span: Span, columns: Iterable[str] = ()) -> pl.DataFrame:
        """The rows of a history that hold on some day of the span."""
        entity = ", ".join(table.holds_per)
        listed = _listed(table, (*table.key, *columns) if columns else ())
        return self.query(f"""
            SELECT {listed} FROM {table.name}
            WHERE {table.date} > DATE '{span.first}' AND {table.date} <= DATE '{span.last}'
            UNION ALL SELECT {listed} FROM {table.name} SEMI JOIN (
                SELECT {entity}, max({table.date}) AS {table.date} FROM {table.name}
                WHERE {table.date} <= DATE '{span.first}' GROUP BY ALL) USING ({entity}, {table.date})""")

    def extent(self, table: Table, span: Span) -> Span | None:
        """From the table's first to its last date within the span."""
        if table.date is None:
            return span if self.db.execute(f"FROM {table.name} LIMIT 1").fetchall() else None
        rows = f"{table.stored.name} WHERE {between(table.date, span)}"
        query = f'SELECT min("{table.date}"), max("{table.date}") FROM {rows}'
        first, last = self.db.execute(query).fetchall()[0]
        return Span(first, last) if first else None


def _listed(table: Table, columns: Iterable[str]) -> str:
    names = dict.fromkeys(columns) or [column.name for column in table.columns if column not in LINEAGE]
    return ", ".join(f'"{name}"' for name in names)
