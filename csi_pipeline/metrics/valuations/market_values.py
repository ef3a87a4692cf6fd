"""What each stock and its company are worth on each day, in yuan."""

import polars as pl

from csi_pipeline.codes import B_SHARE_CURRENCY
from csi_pipeline.metrics.common import DATE, as_of
from csi_pipeline.metrics.returns import IS_A_SHARE

STOCK_DAY_COLUMNS = ("security", "trade_date", "board", "company", "is_listed", "close", "total_shares", "float_shares")


def in_yuan(stock_days: pl.DataFrame, fx: pl.DataFrame) -> pl.DataFrame:
    """Adds `price`, `total_value` and `float_value`. A B share needs that day's parity."""
    currency = pl.col("board").replace_strict(B_SHARE_CURRENCY, default=None, return_dtype=pl.String)
    rows = stock_days.with_columns(currency=currency).join(
        fx.select("currency", "rate", trade_date="date"), ["currency", "trade_date"], "left", maintain_order="left"
    )
    price = pl.col("close") * pl.when(IS_A_SHARE).then(1.0).otherwise("rate")
    return rows.with_columns(
        price=price, total_value=price * pl.col("total_shares"), float_value=price * pl.col("float_shares")
    ).drop("currency", "rate")


def market_values(stock_days: pl.DataFrame, fx: pl.DataFrame, share_classes: pl.DataFrame) -> pl.DataFrame:
    """Adds the company's values by share class, the same on its A and its B share's row. Needs `last_traded_on`."""
    rows = in_yuan(stock_days, fx)
    listed = rows.filter("is_listed")
    b_rows = listed.filter(~IS_A_SHARE).sort("security").unique(["company", "trade_date"], keep="first")
    b_side = b_rows.select(
        "company", DATE, b_close="close", b_price="price", b_float="float_shares", b_total="total_shares"
    )
    a_side = listed.filter(IS_A_SHARE).select(
        "company", DATE, a_close="close", a_float="float_shares", a_total="total_shares", a_traded_on="last_traded_on"
    )
    classes = share_classes.select(
        "security", "effective_date", "b_shares", "h_shares", class_total="total_shares", class_date="effective_date"
    )
    rows = as_of(rows, classes, "company", since="effective_date")
    for side in (a_side, b_side):
        rows = rows.join(side, ["company", "trade_date"], "left", maintain_order="left")

    total, a_close = pl.coalesce("a_total", "b_total"), pl.col("a_close")
    # A suspended stock may carry a price and a total from before its classes last changed.
    is_stale = (pl.col("class_date") > pl.col("a_traded_on")) & ((total / pl.col("class_total") - 1).abs() > 1e-3)
    b_shares, h_shares = (
        pl.when(is_stale & (shares > 0)).then(None).otherwise(shares)
        for shares in (
            pl.coalesce("b_shares", "b_float", pl.when(pl.col("b_close").is_null()).then(0)),
            pl.col("h_shares").fill_null(0),
        )
    )
    b_value_cny = pl.when(b_shares > 0).then(pl.col("b_price") * b_shares)
    b_part = pl.when(b_shares == 0).then(0.0).otherwise(b_value_cny)
    a_value = a_close * (total - b_shares - h_shares)
    has_only_b = ~IS_A_SHARE & (pl.col("security") == pl.col("company"))
    return rows.with_columns(
        a_value=a_value,
        a_float_value=a_close * pl.col("a_float"),
        b_value=pl.when(b_shares > 0).then(pl.col("b_close") * b_shares),
        b_value_cny=b_value_cny,
        market_value=pl.when(has_only_b).then("total_value").otherwise(a_close * (total - b_shares) + b_part),
        ab_value=pl.when(has_only_b).then(pl.col("price") * (total - h_shares)).otherwise(a_value + b_part),
    )
