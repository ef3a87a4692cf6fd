"""One table's rows from all its current files. The result does not depend on how the loads were grouped."""

import polars as pl

from csi_pipeline.metrics.common import is_near, sum_or_null
from csi_pipeline.tables.market import DIVIDENDS, QUOTES
from csi_pipeline.tables.model import Overlap, Table
from csi_pipeline.tables.vendor.indices import INDEX_PERF

# CSI's website gives an index's ratios in one workbook and its levels in another.
_IN_FILES_OF_THEIR_OWN = ("index_name", "pe1", "pe2", "dividend_yield1", "dividend_yield2")
_AMOUNTS = ("cash_per_share", "bonus_ratio")


def merged(table: Table, rows: pl.DataFrame, priorities: dict[str, int]) -> pl.DataFrame:
    """`priorities` has each file's by its source_id, in order from the worst file to the best."""
    if table.overlap is Overlap.NEVER or rows.is_empty() or (len(priorities) < 2 and table is not DIVIDENDS):
        return rows
    is_by_key = table.overlap is Overlap.FILL_COLUMNS and table is not DIVIDENDS
    if is_by_key and rows.select(table.key).hash_rows().n_unique() == len(rows):
        return rows  # no two files speak of one thing, as with a file for each stock
    ranks = {source_id: rank for rank, source_id in enumerate(priorities)}
    rows = rows.with_columns(_rank=pl.col("source_id").replace_strict(ranks, return_dtype=pl.Int32))
    if table is DIVIDENDS:
        return _one_per_ex_date(_filled(table, rows)).drop("_rank")
    files_per_day = pl.col("_rank").n_unique().over(table.date) if table.date else pl.col("_rank").n_unique()
    if rows.select(files_per_day.max()).item() < 2:
        return rows.drop("_rank")
    if table.overlap is Overlap.BEST_FILE:
        return _best_file(table, rows, priorities).drop("_rank")
    return _filled(table, rows).drop("_rank")


def _best_file(table: Table, rows: pl.DataFrame, priorities: dict[str, int]) -> pl.DataFrame:
    """Index systems do not displace one another: each one's files stand for themselves."""
    thing = table.overlap_on or table.key
    priority, rank = pl.col("source_id").replace_strict(priorities, return_dtype=pl.Int32), pl.col("_rank")
    if table is INDEX_PERF:
        rows = rows.with_columns(
            pl.col(name).fill_null(pl.col(name).sort_by(rank).last(ignore_nulls=True).over(thing))
            for name in _IN_FILES_OF_THEIR_OWN
        )
    return rows.filter(priority == priority.max().over(thing)).filter(rank == rank.max().over({*thing, "system"}))


def _filled(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    rank = pl.col("_rank")
    shared = rows.select(rank.min().over(table.key) != rank.max().over(table.key)).to_series()
    overlapping = rows.filter(shared).sort(rank, maintain_order=True)
    if table is QUOTES:  # a quote is traced to the file that gave its close
        has_close = pl.col("close").is_not_null()
        overlapping = overlapping.with_columns(
            pl.when(has_close | ~has_close.any().over(table.key)).then(pl.col("source_id", "source_line"))
        )
    filled = overlapping.group_by(table.key).agg(pl.all().last(ignore_nulls=True))
    return pl.concat([rows.filter(~shared), filled.select(rows.columns)])


def _one_per_ex_date(rows: pl.DataFrame) -> pl.DataFrame:
    """Add up the periods of each fiscal year, and then the years."""
    day = ["security", "ex_date"]
    is_alone = rows.select(pl.struct(day).is_unique()).to_series()
    years = _added(rows.filter(~is_alone), [*day, "fiscal_year"], "period")
    return pl.concat([rows.filter(is_alone), _added(years, day, "fiscal_year")])


def _added(rows: pl.DataFrame, whole: list[str], part: str) -> pl.DataFrame:
    """Parts add up if they are named alike, as 2024-06-30 and 2024-12-31 are.

    Files that name them differently, or not at all, each speak of the whole, and the later one wins: unless it only
    repeats one of another file's parts.
    """
    rows = rows.sort("_rank", "source_line").with_columns(
        _naming=pl.col(part).cast(pl.String).str.replace_all(r"\d", "")
    )
    labels = [name for name in ("fiscal_year", "period") if name not in whole]
    sums = rows.group_by(*whole, "_naming").agg(
        *(sum_or_null(pl.col(name)).round(10) for name in _AMOUNTS),
        *(pl.when(pl.len() == 1).then(pl.col(name).first()) for name in labels),
        pl.exclude(*_AMOUNTS, *labels).last(ignore_nulls=True),
    )
    parts = rows.filter(pl.len().over(*whole, "_naming") > 1).select(
        *whole, pl.col(*_AMOUNTS, "_naming").name.suffix("_part")
    )
    repeats = sums.join(parts, whole, nulls_equal=True).filter(
        pl.col("_naming").ne_missing(pl.col("_naming_part")),
        *(
            pl.col(name).is_null() | is_near(pl.col(name), pl.col(f"{name}_part").fill_null(0), 1e-6)
            for name in _AMOUNTS
        ),
    )
    sums = sums.join(repeats, [*whole, "_naming"], "anti", nulls_equal=True).sort("_rank", "source_line")
    return sums.group_by(whole).agg(pl.all().last(ignore_nulls=True)).select(rows.drop("_naming").columns)
