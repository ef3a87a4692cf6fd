"""`meta.stale`: the work that is still to do. It is written with the change that causes it, so a crash loses none."""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from csi_pipeline.spans import Span, merge_ranges
from csi_pipeline.warehouse.schema import Connection, sql_literal
from csi_pipeline.warehouse.scope import Stocks

ARCHIVE, REPORT = "raw.archive", "report.daily"
NO_UPSTREAM = ""  # the cause of work that no upstream table brought about
EMPTY_FILE = "empty file"  # it changes no rows, but may tell later tables that there was nothing to report


class Change(NamedTuple):
    cause: str
    dates: Span
    stocks: Stocks


def parsed_node(kind: str) -> str:
    return f"parsed.{kind}"


def mark_stale(
    db: Connection, nodes: Iterable[str], spans: Iterable[Span], cause: str = NO_UPSTREAM, stocks: Stocks = None
) -> None:
    codes = sql_literal(" ".join(sorted(stocks))) if stocks else "NULL"
    rows = [
        f"({sql_literal(node)}, {sql_literal(cause)}, DATE '{first}', DATE '{last}', {codes})"
        for node, (first, last) in product(nodes, merge_ranges(spans))
    ]
    if rows:
        db.execute(f"INSERT INTO meta.stale VALUES {', '.join(rows)}")


def find_dates(changes: Iterable[Change], cause: str) -> list[Span]:
    return merge_ranges(change.dates for change in changes if change.cause == cause)


def read_changes(db: Connection, node: str) -> list[Change]:
    query = f"SELECT cause, first_date, last_date, securities FROM meta.stale WHERE table_name = {sql_literal(node)}"
    return [
        Change(cause, Span(first, last), frozenset(codes.split()) if codes else None)
        for cause, first, last, codes in db.execute(query).fetchall()
    ]


def read_stale_nodes(db: Connection) -> set[str]:
    return {node for (node,) in db.execute("SELECT DISTINCT table_name FROM meta.stale").fetchall()}


def clear_stale(db: Connection, node: str) -> None:
    db.execute(f"DELETE FROM meta.stale WHERE table_name = {sql_literal(node)}")
