"""Which missing input would fill which empty outputs."""

from collections.abc import Iterator
from typing import NamedTuple

from csi_pipeline.health.problem import Kind, Problem
from csi_pipeline.warehouse.schema import Connection


class Need(NamedTuple):
    load: str
    fills: str


def _lacks(table: str, column: str) -> str:
    return f"NOT EXISTS (FROM {table} WHERE {column} IS NOT NULL)"


def _latest(table: str, condition: str) -> str:
    return f"EXISTS (FROM {table} WHERE trade_date = (SELECT max(trade_date) FROM {table}) AND {condition})"


_STATEMENT_ITEMS = {
    "net_profit": "PE1A, PE1B, PE1TTM, EPS, NetProfitGrowth",
    "net_profit_parent": "PE, PE2A, PE2B, PE2TTM and cninfo's industry P/E",
    "revenue": "PS, RevenuePerShare, RevenueGrowth",
    "total_revenue": "PSA, PSB, PSTTM",
    "operating_cash_flow": "PCF, PCF1A, PCF1B, PCF1TTM, OperatingNCFPerShare, OperatingNCFGrowth",
    "net_cash_flow": "PCF2A, PCF2B, PCF2TTM",
    "ebitda": "EV2ToEBITDA",
    "equity": "PB, PBV1A, PBV1B, NAV, EquityGrowth",
    "equity_parent": "PBV2A, PBV2B",
    "liabilities": "EV1, EV2, EV2ToEBITDA",
    "cash": "EV2, EV2ToEBITDA",
    "paid_in_capital": "the style box's figures per share, OVS and VCG",
}
_NO_REPORTS = _lacks("market.financials", "security")
_NEEDS = {
    Need("market.quotes with prev_close or total_return, or market.dividends", "returns of stocks with raw closes"): (
        _latest("derived.stock_days", "return_basis = 'unknown'")
    ),
    Need("total_shares in market.quotes or market.share_classes", "market values, every multiple, Beta2"): (
        _lacks("derived.stock_days", "total_shares")
    ),
    Need("float_shares in market.quotes or market.share_classes", "float values, Turnover, Beta1"): (
        _lacks("derived.stock_days", "float_shares")
    ),
    Need("amount in market.quotes", "Amount, Turnover, Liquidility"): _lacks("derived.stock_days", "amount"),
    Need("volume in market.quotes", "the published Turnover"): _lacks("derived.stock_days", "volume"),
    Need("market.industries, or CSI's classification files", "every industry table"): (
        _lacks("derived.industry_history", "security")
    ),
    Need("market.risk_free", "excess returns; betas now use a rate of 0"): _lacks("market.risk_free", "daily_rate"),
    Need("market.dividends", "Ret, DividendYieldRatio, DividentPerShare"): _lacks("market.dividends", "cash_per_share"),
    Need(
        "market.share_classes",
        "B and H shares; a quote's total_shares now all count as A shares, and as the whole company",
    ): (_lacks("market.share_classes", "security")),
    Need("B shares' quotes, paired in market.securities", "MarketValue of companies with B shares"): (
        _latest("derived.stock_valuations", "a_value IS NOT NULL AND market_value IS NULL AND b_value IS NULL")
    ),
    Need("market.fx", "MarketValueBCNY, and MarketValue of companies with B shares"): (
        _latest("derived.stock_valuations", "b_value IS NOT NULL AND b_value_cny IS NULL")
    ),
    Need("market.financials", "every multiple, the style box and cninfo's industry P/E"): _NO_REPORTS,
    **{
        Need(f"{item} in market.financials", fills): f"NOT {_NO_REPORTS} AND {_lacks('market.financials', item)}"
        for item, fills in _STATEMENT_ITEMS.items()
    },
}


def need_problems(needs: list[Need]) -> Iterator[Problem]:
    for need in needs:
        yield Problem(Kind.WITHHELD, f"Load {need.load}, to get {need.fills}.")


def unmet_needs(db: Connection) -> list[Need]:
    if db.execute(f"SELECT {_lacks('derived.stock_days', 'security')}").fetchall()[0][0]:
        return [Need("market.quotes, or CSI's securities_share files", "the stock and industry tables in csmar")]
    unmet = db.execute(f"SELECT {', '.join(_NEEDS.values())}").fetchall()[0]
    return [need for need, is_unmet in zip(_NEEDS, unmet, strict=True) if is_unmet]
