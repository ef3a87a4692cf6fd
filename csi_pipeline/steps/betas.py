"""Every table of betas."""

from functools import partial

import polars as pl

from csi_pipeline.metrics import returns
from csi_pipeline.metrics.betas.capm import rolling_capm, vasicek
from csi_pipeline.metrics.betas.windows import Window, last_250, last_year
from csi_pipeline.metrics.common import INDUSTRY
from csi_pipeline.spans import Span
from csi_pipeline.steps.reader import Reader
from csi_pipeline.steps.series import Series
from csi_pipeline.steps.step import Step
from csi_pipeline.tables import market
from csi_pipeline.tables.derived.betas import (
    INDEX_BETAS,
    INDUSTRY_BETAS,
    INDUSTRY_BETAS_ANNUAL,
    STOCK_BETAS,
    STOCK_BETAS_ANNUAL,
    WEIGHTINGS,
)
from csi_pipeline.tables.derived.returns import INDUSTRY_RETURNS, MARKET_RETURNS
from csi_pipeline.tables.derived.stock_days import STOCK_DAYS
from csi_pipeline.tables.model import Table
from csi_pipeline.tables.vendor.indices import INDEX_PERF, INDEX_PERF_BACKTESTED
from csi_pipeline.warehouse.schema import quoted

_STOCKS = Series(
    """SELECT security, trade_date, total_return, return_basis = 'implied' AS is_implied FROM derived.stock_days
    WHERE total_return IS NOT NULL AND NOT is_first_day AND is_listed""",
    ("security",),
)
_INDUSTRIES = Series(
    f"SELECT {', '.join(INDUSTRY)}, trade_date, return_float, return_total FROM derived.industry_returns", INDUSTRY
)
_INDEX_CLOSES = """
    SELECT trade_date, index_code, arg_max(close, (is_live, file_date, system, source_line))::DOUBLE AS close FROM (
        SELECT *, true AS is_live FROM vendor.index_perf
        UNION ALL BY NAME SELECT *, false AS is_live FROM vendor.index_perf_backtested)
    WHERE close > 0 GROUP BY ALL"""


def _index_pairs(reader: Reader) -> Series:
    benchmarks = ", ".join(quoted(code.upper()) for code in reader.home.settings.benchmarks) or "NULL"
    return Series(
        f"""SELECT own.*, market.index_code AS benchmark, market.close AS benchmark_close
        FROM ({_INDEX_CLOSES}) own JOIN ({_INDEX_CLOSES}) market USING (trade_date)
        WHERE market.index_code IN ({benchmarks})""",
        ("index_code", "benchmark"),
    )


def _index_betas(reader: Reader, span: Span) -> pl.DataFrame:
    pairs = _index_pairs(reader)
    rows = returns.with_risk_free(
        returns.index_returns(pairs.with_history(reader, span)), reader.rows(market.RISK_FREE)
    )
    return rolling_capm(rows, pairs.entity, {"": ("own", "market")}, since=span.first)


def _index_reach(reader: Reader, span: Span, holds_days: int = 0) -> Span:
    return _index_pairs(reader).last_250_reach(reader, span.widened(after=holds_days), INDEX_BETAS)


def _betas(series: Series, window: Window, reader: Reader, span: Span) -> pl.DataFrame:
    markets = reader.query("""
        SELECT trade_date, return_float AS market_float, return_total AS market_total, risk_free
        FROM derived.market_returns""")
    rows = series.with_history(reader, span).join(markets, "trade_date", "left", maintain_order="left")
    is_stock = series is _STOCKS
    pairs = {f"_{name}": ("total_return" if is_stock else f"return_{name}", f"market_{name}") for name in WEIGHTINGS}
    counted = {"n_implied": pl.col("is_implied")} if is_stock else {}
    peers = ("trade_date",) if is_stock else ("trade_date", "scheme", "level")
    fits = rolling_capm(rows, series.entity, pairs, window, span.first, counted)
    return fits.with_columns(vasicek(suffix, peers) for suffix in pairs)


def _beta_step(table: Table, source: Table, series: Series, window: Window) -> Step:
    reach = partial(series.last_year_reach if window is last_year else series.last_250_reach, results=table)
    return Step(
        table,
        partial(_betas, series, window),
        dict.fromkeys((source, MARKET_RETURNS), reach),
        (source,),
        chunk_days=366,
    )


STEPS = (
    Step(
        INDEX_BETAS,
        _index_betas,
        {
            INDEX_PERF: _index_reach,
            INDEX_PERF_BACKTESTED: _index_reach,
            market.RISK_FREE: partial(_index_reach, holds_days=returns.RISK_FREE_HOLDS_DAYS),
        },
        (INDEX_PERF, INDEX_PERF_BACKTESTED),
        settings=("benchmarks",),
        chunk_days=732,
    ),
    _beta_step(STOCK_BETAS, STOCK_DAYS, _STOCKS, last_250),
    _beta_step(STOCK_BETAS_ANNUAL, STOCK_DAYS, _STOCKS, last_year),
    _beta_step(INDUSTRY_BETAS, INDUSTRY_RETURNS, _INDUSTRIES, last_250),
    _beta_step(INDUSTRY_BETAS_ANNUAL, INDUSTRY_RETURNS, _INDUSTRIES, last_year),
)
