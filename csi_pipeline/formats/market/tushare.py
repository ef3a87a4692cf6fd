"""Frames from Tushare Pro, saved as they came."""

import polars as pl

from csi_pipeline.errors import Refused
from csi_pipeline.formats.columns.duplicates import preferring
from csi_pipeline.formats.columns.layouts import Layout, Reading, extra, optional
from csi_pipeline.formats.market.common import one_per_ex_date, warn_unless_daily
from csi_pipeline.formats.values.casting import LINE
from csi_pipeline.tables.common import SECURITY
from csi_pipeline.tables.market import DIVIDENDS, FINANCIALS, QUOTES, SECURITIES
from csi_pipeline.tables.model import DATE, DOUBLE, INTEGER, TEXT

_STOCK = SECURITY.field("ts_code")
_UPDATE_FLAG = extra("update_flag", INTEGER)
_STATEMENT_ITEMS = {
    "total_revenue": "total_revenue",
    "revenue": "revenue",
    "n_income": "net_profit",
    "n_income_attr_p": "net_profit_parent",
    "ebitda": "ebitda",
    "money_cap": "cash",
    "total_liab": "liabilities",
    "total_share": "paid_in_capital",  # the balance sheet's share capital; only daily_basic counts in ten thousands
    "total_hldr_eqy_inc_min_int": "equity",
    "total_hldr_eqy_exc_min_int": "equity_parent",
    "n_cashflow_act": "operating_cash_flow",
    "n_incr_cash_cash_equ": "net_cash_flow",
}
# Consolidated and year to date: as it stands (1), as restated a year later (4), and before a correction (5).
_REPORT_RANKS = {1: 3, 4: 2, 5: 1}


def _quotes(rows: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    warn_unless_daily(rows, reading)
    if "amount" in rows and "volume" not in rows:
        reading.warnings.append("amount is not used: without vol, the file may come from an interface with other units")
        return rows.drop("amount")
    if {"amount", "low", "high"} <= set(rows.columns):
        _refuse_adjusted_prices(rows)
    return rows


def _refuse_adjusted_prices(rows: pl.DataFrame) -> None:
    """pro_bar adjusts prices under the same column names, but leaves volume and amount as they were."""
    traded = rows.filter(pl.col("volume") > 0, pl.col("amount") > 0, pl.col("low") > 0)
    average = pl.col("amount") / pl.col("volume")
    outside = traded.filter(~average.is_between(pl.col("low") * 0.99, pl.col("high") * 1.01))
    if len(outside) >= max(5, len(traded) / 4):
        raise Refused(
            f"amount over vol is outside the day's range in {len(outside):,} of {len(traded):,} rows: "
            "the prices are adjusted, or the units were changed; export daily as it comes",
            line=outside[LINE][0],
        )


def _latest_update(rows: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    return preferring(rows, pl.col("update_flag").fill_null(0), key) if "update_flag" in rows else rows


def _statements(rows: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    report = pl.col("report_type")
    rows = reading.skip(rows, ~report.is_in(list(_REPORT_RANKS)), "of single-quarter or parent-only statements")
    actual, first = (pl.col(name) if name in rows else pl.lit(None, pl.Date) for name in ("f_ann_date", "ann_date"))
    rows = reading.skip(rows, (report == 4) & actual.is_null(), "restated on an unknown date (no f_ann_date)")
    rows = rows.with_columns(announced_on=actual.fill_null(first))
    key = list(FINANCIALS.key)
    return _latest_update(preferring(rows, report.replace_strict(_REPORT_RANKS), key), key)


def _dividends(rows: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    unpaid = pl.col("ex_date").is_null()
    if "div_proc" in rows:
        unpaid |= pl.col("div_proc") != "实施"
    rows = reading.skip(rows, unpaid, "of plans that were not carried out, or have no ex-date")
    if "end_date" in rows:
        rows = _latest_update(rows, ["security", "ex_date", "end_date"])
        rows = rows.with_columns(fiscal_year=pl.col("end_date").dt.year())
    return one_per_ex_date(rows, ["end_date"], reading)


LAYOUTS = (
    Layout(
        "Tushare daily or daily_basic",
        ("quotes",),
        needs=(_STOCK, QUOTES["trade_date"].field("trade_date")),
        one_of=(
            QUOTES["close"].field("close"),
            QUOTES["total_shares"].field("total_share"),
            QUOTES["float_shares"].field("float_share"),
        ),
        may_have=(
            QUOTES["prev_close"].field("pre_close"),
            QUOTES["volume"].field("vol"),
            QUOTES["amount"].field("amount"),
            extra("low", DOUBLE),
            extra("high", DOUBLE),
        ),
        units={"vol": 100, "amount": 1000, "total_share": 10_000, "float_share": 10_000},
        finish=_quotes,
    ),
    Layout(
        "Tushare stock_basic",
        ("securities",),
        needs=(_STOCK, SECURITIES["listed_on"].field("list_date")),
        may_have=(SECURITIES["name"].field("name"), SECURITIES["delisted_on"].field("delist_date")),
    ),
    Layout(
        "Tushare income, balancesheet or cashflow",
        ("financials",),
        needs=(_STOCK, FINANCIALS["period_end"].field("end_date"), extra("report_type", INTEGER).needed()),
        one_of=tuple(FINANCIALS[name].field(header) for header, name in _STATEMENT_ITEMS.items()),
        may_have=(extra("ann_date", DATE), extra("f_ann_date", DATE), _UPDATE_FLAG),
        finish=_statements,
    ),
    Layout(
        "Tushare dividend",
        ("dividends",),
        needs=(_STOCK, optional(DIVIDENDS["ex_date"]).field("ex_date")),
        one_of=(DIVIDENDS["cash_per_share"].field("cash_div_tax"), DIVIDENDS["bonus_ratio"].field("stk_div")),
        may_have=(extra("end_date", DATE), extra("div_proc", TEXT), _UPDATE_FLAG),
        finish=_dividends,
    ),
)
