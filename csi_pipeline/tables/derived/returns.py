"""Returns of the market and of industries."""

from csi_pipeline.tables.derived.common import INDUSTRY, STOCK_COUNT, daily
from csi_pipeline.tables.market import RETURN_FLOAT, RETURN_TOTAL
from csi_pipeline.tables.model import DOUBLE, TEXT, Column

MARKET_RETURNS = daily(
    "market_returns",
    "The A-share market's return on one day.",
    "市场日回报率",
    (),
    RETURN_FLOAT,
    RETURN_TOTAL,
    STOCK_COUNT,
    Column("supplied_market", TEXT, "The row of market.market_returns that was used, if any", "所用外部市场回报率"),
    Column("risk_free", DOUBLE, "Risk-free rate; empty where 0 was used", "日度化无风险利率", "fraction"),
)

INDUSTRY_RETURNS = daily(
    "industry_returns",
    "One industry's return on one day.",
    "行业日回报率",
    INDUSTRY,
    RETURN_FLOAT,
    RETURN_TOTAL,
    STOCK_COUNT,
)
