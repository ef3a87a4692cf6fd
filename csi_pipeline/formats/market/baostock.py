"""Results from BaoStock, saved as they came."""

import polars as pl

from csi_pipeline.formats.columns.layouts import Layout, Reading, extra, optional
from csi_pipeline.formats.market.common import warn_unless_daily
from csi_pipeline.tables.common import SECURITY
from csi_pipeline.tables.market import INDUSTRIES, QUOTES, SECURITIES
from csi_pipeline.tables.model import INTEGER, TEXT

_STOCK = SECURITY.field("code")
_SCHEMES = {"申万一级行业": "sw1", "证监会行业分类": "csrc2012"}


def _quotes(rows: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    adjusted = pl.col("adjustflag") != 3
    reading.refuse(rows, adjusted, "adjustflag", "means adjusted prices, which are not closes; export with 3")
    warn_unless_daily(rows, reading)
    if "tradestatus" not in rows:
        return rows
    volume = pl.col("volume") if "volume" in rows else pl.lit(None, pl.Int64)
    return rows.with_columns(volume=pl.when(pl.col("tradestatus") == 0).then(0).otherwise(volume))


def _securities(rows: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    return reading.skip(rows, pl.col("type") != 1, "whose type is not 1, a stock") if "type" in rows else rows


def _industries(rows: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    industry, scheme = pl.col("industry_name"), pl.col("scheme")
    rows = reading.skip(rows, industry.is_null(), "without an industry")
    reading.refuse(rows, ~scheme.is_in(list(_SCHEMES)).fill_null(False), "scheme", f"is not {' or '.join(_SCHEMES)}")
    rows = rows.with_columns(scheme.replace_strict(_SCHEMES))
    is_csrc, code = scheme == "csrc2012", industry.str.extract(r"^([A-S]\d\d)")
    reading.refuse(rows, is_csrc & code.is_null(), "industry_name", "does not start with a code such as J66")
    # Shenwan's industries come without codes, so the name serves as one.
    return rows.with_columns(
        industry_code=pl.when(is_csrc).then(code).otherwise(industry),
        industry_name=pl.when(is_csrc).then(industry.str.slice(3).replace("", None)).otherwise(industry),
    )


LAYOUTS = (
    Layout(
        "BaoStock daily bars",
        ("quotes",),
        needs=(
            _STOCK,
            QUOTES["trade_date"].field("date"),
            QUOTES["close"].field("close"),
            extra("adjustflag", INTEGER).needed(),
        ),
        may_have=(
            QUOTES["prev_close"].field("preclose"),
            QUOTES["volume"].field("volume"),
            QUOTES["amount"].field("amount"),
            extra("tradestatus", INTEGER),
        ),
        finish=_quotes,
    ),
    Layout(
        "BaoStock stock_basic",
        ("securities",),
        needs=(_STOCK, SECURITIES["listed_on"].field("ipoDate")),
        may_have=(
            SECURITIES["name"].field("code_name"),
            SECURITIES["delisted_on"].field("outDate"),
            extra("type", INTEGER),
        ),
        finish=_securities,
    ),
    Layout(
        "BaoStock stock_industry",
        ("industries",),
        needs=(
            _STOCK,
            INDUSTRIES["effective_date"].field("updateDate"),
            extra("industry_name", TEXT, "industry"),
            optional(INDUSTRIES["scheme"]).field("industryClassification"),
        ),
        finish=_industries,
    ),
)
