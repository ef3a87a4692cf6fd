"""Each stock's multiples and market values."""

from collections.abc import Iterable

import polars as pl

from csi_pipeline.metrics.common import as_of
from csi_pipeline.metrics.dividends import with_dividends
from csi_pipeline.metrics.valuations.market_values import STOCK_DAY_COLUMNS, market_values
from csi_pipeline.metrics.valuations.multiples import VALUATION_MULTIPLES, valuations
from csi_pipeline.spans import Span
from csi_pipeline.steps.reader import Reader
from csi_pipeline.steps.step import of_days
from csi_pipeline.tables import market
from csi_pipeline.tables.derived.dividends import DIVIDEND_COVERAGE, DIVIDENDS_KNOWN
from csi_pipeline.tables.derived.financials import FINANCIALS_KNOWN
from csi_pipeline.tables.derived.stock_days import STOCK_DAYS
from csi_pipeline.tables.derived.valuations import STOCK_VALUATIONS

KNOWN = (FINANCIALS_KNOWN, DIVIDENDS_KNOWN, DIVIDEND_COVERAGE)
VALUES = (STOCK_DAYS, market.FX)


def listed_values(reader: Reader, span: Span) -> pl.DataFrame:
    listed = reader.rows(STOCK_DAYS, span, (*STOCK_DAY_COLUMNS, "listed_on", "b_shares", "h_shares"), "is_listed")
    return market_values(listed, reader.rows(market.FX, span))


def with_known(reader: Reader, span: Span, rows: pl.DataFrame, figures: Iterable[str]) -> pl.DataFrame:
    rows = as_of(rows, reader.held(FINANCIALS_KNOWN, span, tuple(figures)), "company")
    return with_dividends(rows, reader.held(DIVIDENDS_KNOWN, span), reader.rows(DIVIDEND_COVERAGE, span))


def _valuations(reader: Reader, span: Span) -> pl.DataFrame:
    figures = (*VALUATION_MULTIPLES.values(), "liabilities_latest", "cash_latest", "ebitda_ttm")
    return valuations(with_known(reader, span, listed_values(reader, span), figures))


STEPS = (of_days(STOCK_VALUATIONS, _valuations, *VALUES, *KNOWN, revision=2),)
