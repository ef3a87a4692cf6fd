"""Distributions for different periods that go ex together, such as a final and an interim dividend."""

import polars as pl

from csi_pipeline.metrics.common import is_near, sum_or_null

_AMOUNTS = ("cash_per_share", "bonus_ratio")
_DAY = ["security", "ex_date"]


def one_per_ex_date(rows: pl.DataFrame) -> pl.DataFrame:
    """Add up the periods of each fiscal year, and then the years. `rows` are in the order of their delivery."""
    is_alone = rows.select(pl.struct(_DAY).is_unique()).to_series()
    years = _added(rows.filter(~is_alone).with_row_index("order"), [*_DAY, "fiscal_year"], "period")
    return pl.concat([rows.filter(is_alone), _added(years, _DAY, "fiscal_year").select(rows.columns)])


def _added(rows: pl.DataFrame, whole: list[str], part: str) -> pl.DataFrame:
    """Parts add up if they are named alike, as 2024-06-30 and 2024-12-31 are.

    Files that name them differently, or not at all, each speak of the whole, and the later one wins: unless it only
    repeats one of another file's parts.
    """
    rows = rows.sort("order").with_columns(naming=pl.col(part).cast(pl.String).str.replace_all(r"\d", ""))
    source, labels = [*whole, "naming"], [name for name in ("fiscal_year", "period") if name not in whole]
    sums = rows.group_by(source).agg(
        *(sum_or_null(pl.col(name)).round(10) for name in _AMOUNTS),
        *(pl.when(pl.len() == 1).then(pl.col(name).first()) for name in labels),
        pl.exclude(*_AMOUNTS, *labels).last(ignore_nulls=True),
    )
    is_that_part = (
        pl.col(name).is_null() | is_near(pl.col(name), pl.col(f"{name}_part").fill_null(0), 1e-6) for name in _AMOUNTS
    )
    pairs = sums.join(rows.filter(pl.len().over(source) > 1), whole, nulls_equal=True, suffix="_part")
    repeats = pairs.filter(pl.col("naming").ne_missing(pl.col("naming_part")), *is_that_part)["order"].to_list()
    return (
        sums.with_columns(pl.when(~pl.col("order").is_in(repeats)).then(pl.col(*_AMOUNTS, *labels)))
        .sort("order")
        .group_by(whole)
        .agg(pl.exclude("naming").last(ignore_nulls=True))
    )
