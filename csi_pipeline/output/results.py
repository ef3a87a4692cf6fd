"""Running a user's query, and reading its result as text, a batch at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import duckdb

from csi_pipeline.errors import CsiError
from csi_pipeline.output.suggestions import explain_sql_error
from csi_pipeline.warehouse.schema import Connection

FLOATS = {"float", "double"}
_INTEGERS = {f"{sign}{size}" for sign in ("", "u") for size in ("tinyint", "smallint", "integer", "bigint", "hugeint")}
DECIMALS = {"decimal", "quantity"}  # a quantity is a volume or a count, which has room for a fraction and seldom one
NUMBERS = {*FLOATS, *_INTEGERS, *DECIMALS}
_QUANTITY_TYPES = {"DECIMAL(28,8)", "DECIMAL(38,8)", "DECIMAL(32,14)", "DECIMAL(38,14)"}  # and those of their sums
_VIEW = "csi_query_result"
_BATCH_ROWS = 10_000


@dataclass
class Result:
    """A query that has been bound. Each reading runs it."""

    db: Connection
    relation: duckdb.DuckDBPyRelation
    names: list[str]
    kinds: list[str]  # DuckDB's types, without their details
    has_rows: bool = False  # known once it has been read

    @property
    def columns(self) -> list[tuple[str, str]]:
        """A reference to each column, and its kind. By position, since names may repeat."""
        return [(f"#{number}", kind) for number, kind in enumerate(self.kinds, 1)]

    @cached_property
    def view(self) -> str:
        """Its name in SQL. Naming it binds it once more, which is slow for a deep macro."""
        self.db.register(_VIEW, self.relation)
        return _VIEW

    def first_texts(self, limit: int) -> list[tuple[str | None, ...]]:
        rows = self.relation.project(", ".join(as_text(*column) for column in self.columns)).limit(limit).fetchall()
        self.has_rows = bool(rows)
        return rows

    def batches(self, expressions: Sequence[str]) -> Iterator[list[tuple[Any, ...]]]:
        # A connection streams its rows, whereas a relation would first hold them all.
        self.db.execute(f"SELECT {', '.join(expressions)} FROM {self.view}")
        while batch := self.db.fetchmany(_BATCH_ROWS):
            self.has_rows = True
            yield batch

    def texts(self) -> Iterator[tuple[str | None, ...]]:
        return chain.from_iterable(self.batches([as_text(*column) for column in self.columns]))

    def count(self, limit: int) -> int:
        return self.db.execute(f"SELECT count(*) FROM (FROM {self.view} LIMIT {limit})").fetchall()[0][0]


@contextmanager
def run_query(db: Connection, sql: str) -> Iterator[Result]:
    """The last statement's rows. DuckDB's errors, also those met while reading them, become CsiError."""
    db.execute("SET enable_progress_bar = false")  # it would be drawn among the rows
    try:
        relation = db.sql(sql)
        if relation is None:
            raise CsiError("That statement returns no table. Try a query such as: FROM cheapest_industries LIMIT 10")
        kinds = ["quantity" if str(kind) in _QUANTITY_TYPES else kind.id for kind in relation.types]
        yield Result(db, relation, relation.columns, kinds)
    except duckdb.Error as error:
        raise CsiError(explain_sql_error(sql, error)) from None
    finally:
        with suppress(duckdb.Error):  # the first error is the one to report
            db.unregister(_VIEW)


def as_text(column: str, kind: str) -> str:
    """DuckDB writes the text, so that nothing is lost in a Python type. It leaves out the 0 of some decimals."""
    text = f"{column}::VARCHAR"
    if kind == "quantity":
        text = f"rtrim(rtrim({text}, '0'), '.')"
    return rf"regexp_replace({text}, '^(-?)[.]', '\10.')" if kind in DECIMALS else text
