"""Replacing some dates of a table, by column name and into the declared types. Call these inside a transaction."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from csi_pipeline.polars_utils import sort_by_stock
from csi_pipeline.spans import ALL_TIME, DAY, Span, merge_ranges
from csi_pipeline.tables.common import LINEAGE
from csi_pipeline.tables.model import Table
from csi_pipeline.tables.schemas import complete, dtype_of
from csi_pipeline.warehouse.schema import Connection
from csi_pipeline.warehouse.scope import FEW_STOCKS, NEAR_DAYS, Stocks, among, between, record_change
from csi_pipeline.warehouse.widening import find_integer_columns, widen


@dataclass(frozen=True)
class Replaced:
    rewritten: list[date]  # dates whose rows differ in any way
    changed: list[Span]  # dates on which a reader of the table would find other figures
    stocks: Stocks = None  # whose figures those are


@contextmanager
def register_frame(db: Connection, rows: pl.DataFrame, name: str = "incoming") -> Iterator[None]:
    db.register(name, rows.to_arrow())
    try:
        yield
    finally:
        db.unregister(name)


def replace_slice(db: Connection, table: Table, span: Span, rows: pl.DataFrame, stocks: Stocks = None) -> Replaced:
    """Make `rows` the rows in `span`, of the table or of some stocks. Days that are the same are left alone."""
    declared, table = table, table.stored
    rows = _as_stored(db, table, complete(table, rows))
    if table.date is None:
        return _replace_table(db, table, rows)
    inside = f"{between(table.date, span)} AND {among(stocks)}"
    if stocks:
        rows = rows.filter(pl.col("security").is_in(list(stocks)))
    if not rows[table.date].is_between(*span).fill_null(False).all():
        raise ValueError(f"rows for {table.name} lie outside {span}")
    if table.is_stored_by_stock:
        rows = sort_by_stock(rows)
    elif not rows[table.date].is_sorted():  # date order lets DuckDB skip most of a table when reading a few days
        rows = rows.sort(table.date, maintain_order=True)
    old = _compute_digests(db, table, f"{table.name} WHERE {inside}")
    if not old and rows.is_empty():
        return Replaced([], [])
    with register_frame(db, rows):
        new = _compute_digests(db, table, "incoming") if old else dict.fromkeys(rows[table.date].unique(), (0, 0))
        rewritten = sorted(day for day in old.keys() | new.keys() if old.get(day) != new.get(day))
        if not rewritten:
            return Replaced([], [])
        days = [day for day in rewritten if old.get(day, (None,))[0] != new.get(day, (None,))[0]]
        changed = _find_changed_validity(db, table, span, stocks) if table.scd_key else [Span(day, day) for day in days]
        which = f""""{table.date}" IN ({", ".join(f"DATE '{day}'" for day in rewritten)})"""
        if days and not stocks and "security" in table.names:
            stocks = (
                _find_changed_stocks(db, table, f"{inside} AND {which}", which)
                if old
                else _keep_if_few(rows["security"])
            )
        if old:
            db.execute(f"DELETE FROM {table.name} WHERE {inside} AND {which}")
        db.execute(f"INSERT INTO {table.name} BY NAME FROM incoming" + (f" WHERE {which}" if old else ""))
    record_change(db, declared, merge_ranges((Span(day, day) for day in rewritten), NEAR_DAYS))
    return Replaced(rewritten, merge_ranges(changed, NEAR_DAYS), stocks)


def _as_stored(db: Connection, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """`rows` in the table's present types, after widening those that could not hold them exactly."""
    too_narrow = []
    for column in find_integer_columns(db, table):
        exact = rows[column.name]
        whole = exact.cast(dtype_of(replace(column, type=column.whole)), strict=False)
        if whole.cast(exact.dtype).equals(exact):
            rows = rows.with_columns(whole)
        else:
            too_narrow.append(column)
    widen(db, table, too_narrow)
    return rows


def _keep_if_few(securities: pl.Series) -> Stocks:
    distinct = securities.unique()
    return frozenset(distinct) if 0 < len(distinct) <= FEW_STOCKS and not distinct.has_nulls() else None


def _find_changed_stocks(db: Connection, table: Table, old: str, new: str) -> Stocks:
    digest = f"SELECT security, hash(hash({_figures(table)}))::HUGEINT"
    found = db.sql(f"""
        SELECT security FROM (
            {digest} AS digest FROM {table.name} WHERE {old} UNION ALL {digest} * -1 FROM incoming WHERE {new})
        GROUP BY security HAVING sum(digest) <> 0""")
    return _keep_if_few(found.pl().to_series())


def _figures(table: Table) -> str:
    return ", ".join(f'"{column.name}"' for column in table.columns if column not in LINEAGE)


def _compute_digests(db: Connection, table: Table, source: str) -> dict[date, tuple[int, int]]:
    """For each day, a checksum of its figures and one of where they came from."""
    # Hashed twice: DuckDB combines the hashes of columns linearly, so values swapped between rows could cancel out.
    lineage = f"sum(hash(hash({_figures(table)}, source_id, source_line)))" if "source_id" in table.names else "0"
    day = f'"{table.date}"' if table.date else "NULL"
    query = (
        f"SELECT {day}, sum(hash(hash({_figures(table)}))), {lineage} FROM {source} GROUP BY ALL HAVING count(*) > 0"
    )
    return {day: (figures, origin) for day, figures, origin in db.execute(query).fetchall()}


def _replace_table(db: Connection, table: Table, rows: pl.DataFrame) -> Replaced:
    with register_frame(db, rows):
        old, new = (list(_compute_digests(db, table, source).values()) for source in (table.name, "incoming"))
        if old == new:
            return Replaced([], [])
        db.execute(f"DELETE FROM {table.name}; INSERT INTO {table.name} BY NAME FROM incoming")
    record_change(db, table, [ALL_TIME])
    return Replaced([], [ALL_TIME] if [digest[0] for digest in old] != [digest[0] for digest in new] else [])


def _find_changed_validity(db: Connection, table: Table, span: Span, stocks: Stocks) -> list[Span]:
    """The days on which another row of a history would be in force, or the same one with another date."""
    assert table.date
    entity = ", ".join(table.scd_key)
    figures = ", ".join(column.name for column in table.columns if column not in LINEAGE)
    digest = f"SELECT hash({entity}) AS entity, {table.date} AS day, hash({figures}) AS figures"
    found = db.execute(f"""
        WITH old AS ({digest} FROM {table.name} WHERE {among(stocks)}),
        new AS ({digest} FROM incoming UNION ALL FROM old WHERE NOT {between("day", span)}),
        days AS (
            SELECT *, lead(day) OVER (PARTITION BY entity ORDER BY day) AS following
            FROM (SELECT entity, day FROM old UNION SELECT entity, day FROM new))
        SELECT DISTINCT days.day, following FROM days
        ASOF LEFT JOIN old ON days.entity = old.entity AND days.day >= old.day
        ASOF LEFT JOIN new ON days.entity = new.entity AND days.day >= new.day
        WHERE old.figures IS DISTINCT FROM new.figures""").fetchall()
    return [Span(first, following - DAY if following else ALL_TIME.last) for first, following in found]
