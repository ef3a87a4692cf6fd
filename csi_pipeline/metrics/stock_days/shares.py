"""Each stock's total and tradable shares."""

import polars as pl

from csi_pipeline.metrics.common import as_of, positive
from csi_pipeline.metrics.returns import IS_A_SHARE


def with_shares(rows: pl.DataFrame, share_classes: pl.DataFrame) -> pl.DataFrame:
    classes = share_classes.rename({"total_shares": "company_shares"})
    b_shares, h_shares = pl.col("b_shares").fill_null(0), pl.col("h_shares").fill_null(0)
    own_class = pl.when(IS_A_SHARE).then(pl.col("company_shares") - b_shares - h_shares).otherwise(b_shares)
    quoted = pl.coalesce(
        positive("total_shares"), pl.when(pl.col("company_shares").is_null()).then(positive("csi_total_shares"))
    )
    # Some vendors count only the quoted class.
    off = (quoted - own_class).abs()
    is_one_class = (off < quoted / 1000) & (off < (quoted - pl.col("company_shares")).abs())
    counts, ahead = pl.col("total_shares", "float_shares"), pl.when("is_implied").then("shares_ahead")
    return (
        as_of(rows, classes, "company", since="effective_date")
        .with_columns(
            total_shares=pl.when(quoted.is_null() | is_one_class).then(positive("company_shares")).otherwise(quoted),
            float_shares=pl.coalesce(
                positive("float_shares"),
                pl.when(IS_A_SHARE).then(positive("float_a_shares")).otherwise(positive("b_shares")),
                positive("csi_float_shares"),
            ),
        )
        .with_columns(pl.when(ahead.is_null()).then(counts).otherwise((counts * ahead).round().cast(pl.Int64)))
        .drop("company_shares", "float_a_shares", "b_shares", "h_shares", "csi_total_shares", "csi_float_shares")
    )
