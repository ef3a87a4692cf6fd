"""How much of the market is loaded."""

import polars as pl

from csi_pipeline.codes import B_SHARE_CURRENCY
from csi_pipeline.metrics.coverage import LONGEST_SILENCE_DAYS, market_coverage
from csi_pipeline.spans import DAY, Span
from csi_pipeline.steps.reader import Reader
from csi_pipeline.steps.step import Step, days_later, same_days
from csi_pipeline.tables.derived.coverage import MARKET_COVERAGE
from csi_pipeline.tables.derived.listings import LISTINGS
from csi_pipeline.tables.derived.stock_days import STOCK_DAYS
from csi_pipeline.warehouse.scope import between


def with_coverage(reader: Reader, span: Span, rows: pl.DataFrame) -> pl.DataFrame:
    """Adds each day's `coverage`. The step must have MARKET_COVERAGE among its inputs."""
    if rows.is_empty():
        return rows.with_columns(coverage=pl.lit(None, pl.Float64)).clear()
    days = reader.rows(MARKET_COVERAGE, span, ("trade_date", "coverage"))
    return rows.join(days, "trade_date", "left", maintain_order="left")


def _coverage(reader: Reader, span: Span) -> pl.DataFrame:
    before = Span(span.first - LONGEST_SILENCE_DAYS * DAY, span.first - DAY)
    a_shares = f"derived.stock_days WHERE board NOT IN {tuple(B_SHARE_CURRENCY)}"
    sightings = reader.query(f"""
        SELECT security, max(trade_date) AS trade_date, arg_max(is_listed, trade_date) AS is_listed, false AS traded
        FROM {a_shares} AND {between("trade_date", before)} GROUP BY security
        UNION ALL SELECT security, trade_date, is_listed, traded FROM {a_shares} AND {between("trade_date", span)}""")
    unlistings = reader.rows(LISTINGS, Span(before.first, span.last), LISTINGS.key, "NOT is_listed")
    return market_coverage(sightings, unlistings, span.first, reader.home.settings.market_universe)


STEPS = (
    Step(
        MARKET_COVERAGE,
        _coverage,
        {STOCK_DAYS: days_later(LONGEST_SILENCE_DAYS), LISTINGS: same_days},
        (STOCK_DAYS,),
        settings=("market_universe",),
        chunk_days=366,
    ),
)
