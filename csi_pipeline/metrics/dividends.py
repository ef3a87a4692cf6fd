"""Cash dividends of the trailing year."""

import polars as pl

from csi_pipeline.metrics.stock_days.actions import (
    CASH,
)


def trailing_dividends(dividends: pl.DataFrame) -> pl.DataFrame:
    """A history of the cash that went ex in the last year, per share after the bonus issues since."""
    bonus = 1 + pl.col("bonus_ratio").fill_null(0.0)
    events = (
        dividends.sort("security", "ex_date")
        .with_columns(shares=bonus.cum_prod().over("security"), expires=pl.col("ex_date").dt.offset_by("1y"))
        .with_columns(cash=CASH * pl.col("shares") / bonus)  # per share held at the very start
    )
    paid = events.filter(pl.col("cash_per_share").is_not_null())
    days = pl.concat([events.select("security", valid_from="ex_date"), paid.select("security", valid_from="expires")])
    gone_ex = pl.col("ex_date") <= pl.col("valid_from")
    in_year = pl.when(pl.col("valid_from") < pl.col("expires")).then("cash")
    return (
        days.unique()
        .join(events, "security", maintain_order="right")
        .filter(gone_ex)
        .group_by("security", "valid_from")
        .agg(
            dividend_per_share=pl.when(pl.col("cash_per_share").count() > 0).then(
                in_year.sum() / pl.col("shares").last()
            )
        )
        .drop_nulls()
    )
