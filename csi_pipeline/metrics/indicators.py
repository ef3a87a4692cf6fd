"""The daily ratios of stocks and industries: tables 1 and 2 of CSMAR's manual.

A stock's multiples are not stored, so their formulas are with the tables' declarations.
"""

import polars as pl

from csi_pipeline.metrics.common import DATE, ratio, starts_run
from csi_pipeline.metrics.industries import aggregate_by_industry
from csi_pipeline.polars_utils import sort_by_stock
from csi_pipeline.tables.derived.indicators import DAILY_RATIOS, DENOMINATORS, MIN_INDUSTRY_COVERAGE

_MIN_SHARE_VALUED = 0.5  # of an industry's stocks; with fewer, their value says little about the industry's
DIVIDEND_YIELD = 100 * ratio(pl.col("dividend_per_share"), pl.col("price"))
# Shares issued since a dividend received none of it. Where no count is known, the figure per share is used.
_CASH_PER_SHARE = ratio(pl.col("cash_paid"), pl.col("total_shares")) + pl.col("uncounted_per_share")
_CASH_YIELD = pl.coalesce(100 * ratio(_CASH_PER_SHARE, pl.col("price")), DIVIDEND_YIELD)


def _illiquidity(traded: pl.DataFrame, change: str) -> pl.Series:
    """Amihud's measure: the month-to-date mean of |return| per million traded. Rows are sorted by stock and date."""
    per_million = ratio(pl.col(change).abs(), pl.col("amount") / 1e6)
    impacts = traded.select("security", month=DATE.dt.truncate("1mo"), impact=per_million)
    impacts = impacts.with_columns(run=starts_run("security", "month").cum_sum().set_sorted())
    impact = pl.col("impact")
    sums = impacts.select(total=impact.fill_null(0.0).cum_sum().over("run"), n=impact.cum_count().over("run"))
    return sums.select(ratio(pl.col("total"), pl.col("n"))).to_series()


def stock_indicators(traded: pl.DataFrame) -> pl.DataFrame:
    """`traded` has whole months of traded days, with their values in yuan and the dividends known on each."""
    traded = sort_by_stock(traded)
    return traded.with_columns(
        dividend_yield=_CASH_YIELD,
        turnover=100 * ratio(pl.col("amount"), pl.col("close") * pl.col("float_shares")),
        change_ratio=pl.coalesce(pl.col("close") / pl.col("prev_close") - 1, "total_return"),
        illiquidity=_illiquidity(traded, "total_return"),
    )


def published_indicators(traded: pl.DataFrame) -> pl.DataFrame:
    traded = sort_by_stock(traded)
    return traded.with_columns(
        dividend_yield=DIVIDEND_YIELD,
        turnover=ratio(pl.col("volume"), pl.col("float_shares")),
        change_ratio="raw_change",
        illiquidity=_illiquidity(traded, "raw_change"),
    )


def industry_indicators(stocks: pl.DataFrame, history: pl.DataFrame) -> pl.DataFrame:
    """`stocks` has the indicators of the A shares that traded, and for each multiple whether its report is known.

    A ratio is empty unless most of the industry has its inputs. A stock with a loss has them, but has no ratio.
    """
    value = pl.col("total_value")
    terms = {
        "total_value": value,
        "n_valued": value.is_not_null(),
        "float_value": pl.col("float_value"),
        "n_with_float_value": pl.col("float_value").is_not_null(),
        "amount": pl.col("amount"),
        "n_with_amount": pl.col("amount").is_not_null(),
    }
    ratios = {}
    for name in (column.name for column in DAILY_RATIOS):
        terms |= {name: pl.col(name) * value, f"used_{name}": pl.col(name).is_not_null() * value}
        if name in DENOMINATORS:
            terms[f"known_{name}"] = pl.col(f"has_{name}") * value
        coverage = pl.col(f"known_{name}" if name in DENOMINATORS else f"used_{name}") / value
        is_covered = (coverage.round(9) >= MIN_INDUSTRY_COVERAGE) & (
            pl.col("n_valued") >= _MIN_SHARE_VALUED * pl.col("n_stocks")
        )
        ratios[name] = pl.when(is_covered).then(ratio(pl.col(name), pl.col(f"used_{name}")))

    figures = (pl.col(terms).sum(), pl.len().alias("n_stocks"))
    sums = aggregate_by_industry(stocks.select("security", DATE, **terms), history, figures)
    if sums.is_empty():
        return sums
    market = stocks.group_by(DATE).agg(market_float=pl.col("float_value").sum())
    float_value = pl.when(pl.col("n_with_float_value") > 0).then("float_value")
    return sums.join(market, "trade_date").with_columns(
        **ratios,
        float_value=float_value,
        float_value_share=100 * ratio(float_value, pl.col("market_float")),
        amount=pl.when(pl.col("n_with_amount") > 0).then("amount"),
    )
