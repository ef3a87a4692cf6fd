"""Every table of betas."""

from functools import partial

import polars as pl

from csi_pipeline.metrics import returns
from csi_pipeline.metrics.betas.capm import rolling_capm, shrink_beta, summarise_betas
from csi_pipeline.metrics.betas.windows import Window, last_250, last_year
from csi_pipeline.metrics.common import INDUSTRY
from csi_pipeline.metrics.coverage import stands_for_market
from csi_pipeline.spans import Span
from csi_pipeline.steps.coverage import with_coverage
from csi_pipeline.steps.industries import with_lineage
from csi_pipeline.steps.reader import Reader
from csi_pipeline.steps.returns import benchmark_rows
from csi_pipeline.steps.series import Series
from csi_pipeline.steps.step import Step, same_days
from csi_pipeline.tables import market
from csi_pipeline.tables.constants import MAX_RISK_FREE_AGE_DAYS
from csi_pipeline.tables.derived.betas import (
    INDEX_BETAS,
    INDUSTRY_BETAS,
    INDUSTRY_BETAS_ANNUAL,
    STOCK_BETAS,
    STOCK_BETAS_ANNUAL,
    STOCK_INDEX_BETAS,
)
from csi_pipeline.tables.derived.coverage import MARKET_COVERAGE
from csi_pipeline.tables.derived.returns import (
    BENCHMARK_RETURNS,
    INDEX_RETURNS,
    INDUSTRY_RETURNS,
    MARKET_RETURNS,
    WEIGHTINGS,
)
from csi_pipeline.tables.derived.stock_days import STOCK_DAYS
from csi_pipeline.tables.model import Table

_STOCKS = Series(
    """SELECT first_code, security, trade_date, total_return, return_basis = 'implied' AS is_implied
    FROM derived.stock_days WHERE total_return IS NOT NULL AND NOT is_first_day AND is_listed""",
    ("first_code",),  # so that a renumbered stock keeps its history
    ("security",),
)
_INDUSTRIES = Series(
    f"""SELECT lineage, {", ".join(INDUSTRY)}, trade_date, return_float, return_total
    FROM ({with_lineage(INDUSTRY_RETURNS)})""",
    ("lineage",),
    INDUSTRY,
)
_STOCK_PAIRS = Series(
    f"FROM ({_STOCKS.sql}) JOIN derived.benchmark_returns USING (trade_date)",
    ("first_code", "benchmark"),
    ("security", "benchmark"),
)
_SERIES = ("series",)
_IMPLIED = {"n_implied": pl.col("is_implied")}


def _index_pairs(reader: Reader) -> Series:
    """Each index's days beside each benchmark's close, if it has one."""
    return Series(
        f"""WITH benchmarks AS (
            SELECT trade_date, index_code AS benchmark, close AS benchmark_close, daily_return AS benchmark_return,
                row_number() OVER so_far AS benchmark_day,
                benchmark_day - count(daily_return) OVER so_far AS benchmark_gaps
            FROM {benchmark_rows(reader)} WINDOW so_far AS (PARTITION BY index_code ORDER BY trade_date))
        SELECT *, daily_return + benchmark_return IS NOT NULL AS both_have_returns
        FROM derived.index_returns CROSS JOIN (SELECT DISTINCT index_code AS benchmark FROM {benchmark_rows(reader)})
        LEFT JOIN benchmarks USING (trade_date, benchmark)""",
        ("index_code", "benchmark"),
        ("index_code", "benchmark"),
        counted_by="both_have_returns",
    )


def _index_betas(reader: Reader, span: Span) -> pl.DataFrame:
    pairs = _index_pairs(reader)
    rows = returns.with_risk_free(
        returns.paired_returns(pairs.read_with_history(reader, span)), reader.rows(market.RISK_FREE)
    )
    return rolling_capm(rows, _SERIES, {"": ("own", "market")}, since=span.first, carried=pairs.labels)


def _find_index_windows(reader: Reader, span: Span, days_after: int = 0) -> Span:
    return _index_pairs(reader).find_250_day_windows(reader, span.widened(after=days_after), INDEX_BETAS)


def _stock_index_betas(reader: Reader, span: Span) -> pl.DataFrame:
    if not reader.extent(BENCHMARK_RETURNS, span):
        return pl.DataFrame()
    rows = returns.with_risk_free(_STOCK_PAIRS.read_with_history(reader, span), reader.rows(market.RISK_FREE))
    return rolling_capm(
        rows, _SERIES, {"": ("total_return", "daily_return")}, last_250, span.first, _IMPLIED, _STOCK_PAIRS.labels
    )


def _find_stock_index_windows(reader: Reader, span: Span, days_after: int = 0) -> Span:
    return _STOCK_PAIRS.find_250_day_windows(reader, span.widened(after=days_after), STOCK_INDEX_BETAS)


def _with_market(series: Series, reader: Reader, span: Span) -> pl.DataFrame:
    """The return of too few stocks is left out, which empties the fit of every window that contains the day."""
    columns = ", ".join(f"if(is_market_{name}, return_{name}, NULL) AS market_{name}" for name in WEIGHTINGS)
    markets = reader.query(f"SELECT trade_date, {columns}, risk_free FROM derived.market_returns")
    return series.read_with_history(reader, span).join(markets, "trade_date", "left", maintain_order="left")


def _with_vasicek(reader: Reader, span: Span, fits: pl.DataFrame, *peers: str) -> pl.DataFrame:
    """Even beside a supplied market return, a few stocks' mean beta is no prior."""
    group, suffixes = ("trade_date", *peers), [f"_{name}" for name in WEIGHTINGS]
    priors = fits.group_by(group).agg(figure for suffix in suffixes for figure in summarise_betas(suffix))
    is_market = stands_for_market(reader.home.settings.market_universe)
    priors = with_coverage(reader, span, priors).with_columns(pl.when(is_market).then(pl.col("^peers_.*$")))
    return fits.join(priors, group, "left", maintain_order="left").with_columns(map(shrink_beta, suffixes))


def _stock_betas(window: Window, reader: Reader, span: Span) -> pl.DataFrame:
    pairs = {f"_{name}": ("total_return", f"market_{name}") for name in WEIGHTINGS}
    rows = _with_market(_STOCKS, reader, span)
    return _with_vasicek(reader, span, rolling_capm(rows, _SERIES, pairs, window, span.first, _IMPLIED, _STOCKS.labels))


def _industry_betas(window: Window, reader: Reader, span: Span) -> pl.DataFrame:
    pairs = {f"_{name}": (f"return_{name}", f"market_{name}") for name in WEIGHTINGS}
    rows = _with_market(_INDUSTRIES, reader, span)
    fits = rolling_capm(rows, _SERIES, pairs, window, span.first, carried=INDUSTRY)
    return _with_vasicek(reader, span, fits, "scheme", "level")


def _beta_step(table: Table, source: Table, window: Window) -> Step:
    series, compute = (_STOCKS, _stock_betas) if source is STOCK_DAYS else (_INDUSTRIES, _industry_betas)
    affected = partial(
        series.find_annual_windows if window is last_year else series.find_250_day_windows, results=table
    )
    return Step(
        table,
        partial(compute, window),
        {source: affected, MARKET_RETURNS: affected, MARKET_COVERAGE: same_days},
        (source,),
        settings=("market_universe",),
        revision=2,
        chunk_days=366,
        has_independent_chunks=True,
    )


STEPS = (
    Step(
        INDEX_BETAS,
        _index_betas,
        {
            INDEX_RETURNS: _find_index_windows,
            market.RISK_FREE: partial(_find_index_windows, days_after=MAX_RISK_FREE_AGE_DAYS),
        },
        (INDEX_RETURNS,),
        settings=("benchmarks",),
        revision=3,
        chunk_days=732,
    ),
    Step(
        STOCK_INDEX_BETAS,
        _stock_index_betas,
        dict.fromkeys((STOCK_DAYS, BENCHMARK_RETURNS), _find_stock_index_windows)
        | {market.RISK_FREE: partial(_find_stock_index_windows, days_after=MAX_RISK_FREE_AGE_DAYS)},
        (STOCK_DAYS,),
        chunk_days=366,
        has_independent_chunks=True,
    ),
    _beta_step(STOCK_BETAS, STOCK_DAYS, last_250),
    _beta_step(STOCK_BETAS_ANNUAL, STOCK_DAYS, last_year),
    _beta_step(INDUSTRY_BETAS, INDUSTRY_RETURNS, last_250),
    _beta_step(INDUSTRY_BETAS_ANNUAL, INDUSTRY_RETURNS, last_year),
)
