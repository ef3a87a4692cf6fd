"""Returns of the market and of industries."""

import polars as pl

from csi_pipeline.metrics import returns
from csi_pipeline.spans import Span
from csi_pipeline.steps.reader import Reader
from csi_pipeline.steps.step import Step, days_later, same_days
from csi_pipeline.tables import market
from csi_pipeline.tables.derived.industries import INDUSTRY_HISTORY
from csi_pipeline.tables.derived.returns import INDUSTRY_RETURNS, MARKET_RETURNS
from csi_pipeline.tables.derived.stock_days import STOCK_DAYS

_RETURN_COLUMNS = (
    *("security", "trade_date", "board", "traded", "is_listed", "is_first_day"),
    *("total_return", "prev_float_value", "prev_total_value"),
)


def _market_returns(reader: Reader, span: Span) -> pl.DataFrame:
    return returns.market_returns(
        reader.rows(STOCK_DAYS, span, _RETURN_COLUMNS),
        reader.rows(market.MARKET_RETURNS, span),
        reader.home.settings.supplied_markets,
        reader.rows(market.RISK_FREE),
    )


def _industry_returns(reader: Reader, span: Span) -> pl.DataFrame:
    return returns.industry_returns(reader.rows(STOCK_DAYS, span, _RETURN_COLUMNS), reader.held(INDUSTRY_HISTORY, span))


STEPS = (
    Step(
        MARKET_RETURNS,
        _market_returns,
        {
            STOCK_DAYS: same_days,
            market.MARKET_RETURNS: same_days,
            market.RISK_FREE: days_later(returns.RISK_FREE_HOLDS_DAYS),
        },
        (STOCK_DAYS, market.MARKET_RETURNS),
        settings=("supplied_markets",),
        chunk_days=366,
    ),
    Step(
        INDUSTRY_RETURNS,
        _industry_returns,
        dict.fromkeys((STOCK_DAYS, INDUSTRY_HISTORY), same_days),
        (STOCK_DAYS,),
        chunk_days=366,
    ),
)
