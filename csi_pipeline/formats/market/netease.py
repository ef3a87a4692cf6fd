"""NetEase Finance's history downloads."""

import polars as pl

from csi_pipeline.formats.columns.layouts import Layout, Reading, extra
from csi_pipeline.formats.market.common import IS_B_SHARE, shares_from
from csi_pipeline.tables.common import SECURITY
from csi_pipeline.tables.market import QUOTES
from csi_pipeline.tables.model import DOUBLE

_SHARES = {"total_value": "total_shares", "float_value": "float_shares"}


def _quotes(rows: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    # The download of index 000001 has the same code and layout as that of stock 000001, without these figures.
    signs = [pl.col(name) > 0 for name in (*_SHARES, "turnover_rate") if name in rows]
    is_stock = pl.any_horizontal(signs).any().over("security") if signs else pl.lit(False)
    reading.refuse(
        rows,
        pl.col("security").str.starts_with("000") & ~is_stock,
        "security",
        "has no 总市值, 流通市值 or 换手率, so it may be the index with this code; index files are not inputs",
    )
    # A suspended stock is valued at its previous close. B shares are priced in dollars but valued in yuan.
    price = pl.when(IS_B_SHARE).then(None).when(pl.col("close") > 0).then("close").otherwise("prev_close")
    return rows.with_columns(
        shares_from(rows, value, price, reading).alias(shares) for value, shares in _SHARES.items() if value in rows
    )


LAYOUTS = (
    Layout(
        "NetEase daily quotes",
        ("quotes",),
        needs=(
            SECURITY.field("股票代码"),
            QUOTES["trade_date"].field("日期"),
            QUOTES["name"].field("名称"),
            QUOTES["close"].field("收盘价"),
            QUOTES["prev_close"].field("前收盘"),
        ),
        may_have=(
            QUOTES["volume"].field("成交量"),
            QUOTES["amount"].field("成交金额"),
            extra("total_value", DOUBLE, "总市值"),
            extra("float_value", DOUBLE, "流通市值"),
            extra("turnover_rate", DOUBLE, "换手率"),
        ),
        finish=_quotes,
    ),
)
