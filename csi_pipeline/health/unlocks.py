"""What a file's rows would give, for someone who has yet to load it."""

from collections.abc import Collection

from csi_pipeline.tables.model import Table

# By table: the columns of which a file needs any one, or none, and what then follows.
_GIVES: dict[str, dict[tuple[str, ...], str]] = {
    "market.quotes": {
        ("prev_close", "total_return"): "stock returns, and so betas and volatility",
        ("close",): "market values and multiples, with share counts and statements; returns, with dividends",
        ("total_shares",): "market values, with closes",
        ("float_shares",): "float values and turnover",
        ("amount",): "value traded and liquidity",
    },
    "market.financials": {
        ("net_profit", "net_profit_parent"): "P/E and cninfo's industry P/E, with market values",
        ("equity", "equity_parent"): "P/B and the style box, with market values",
        ("revenue", "total_revenue"): "P/S, with market values",
        ("operating_cash_flow", "net_cash_flow"): "P/CF, with market values",
        ("liabilities", "cash", "ebitda"): "enterprise value, with market values",
    },
    "market.industries": {(): "the industry tables, with quotes"},
    "market.risk_free": {(): "excess returns in betas"},
    "market.securities": {(): "listing dates, boards and suspended days"},
    "market.share_classes": {(): "market values of all share classes, with closes"},
    "market.dividends": {(): "dividend yields, and returns from raw closes"},
    "market.fx": {(): "the yuan value of B shares"},
    "market.market_returns": {(): "betas against this market return"},
    "vendor.index_perf": {
        ("close",): "index betas, and a benchmark for stocks' betas",
        ("pe1", "pe2", "dividend_yield1", "dividend_yield2"): "the index's published P/E and yield",
    },
    "vendor.index_perf_backtested": {(): "index betas from before the index's launch"},
    "vendor.close_weights": {
        (): "the index's members as of a date",
        ("weight",): "the index's valuation, with its stocks' ratios",
    },
    "vendor.industry_pe": {(): "industry averages and percentiles of P/E, P/B and yield"},
    "vendor.cics_industries": {(): "the industry tables, with quotes"},
    "vendor.csrc_industries": {(): "the industry tables, with quotes"},
    "vendor.share_counts": {(): "implied closes, and so market values and stock betas"},
    "vendor.corporate_actions": {(): "returns across dividends and bonus issues"},
    "vendor.bond_curves": {(): "bond curves as of a date"},
}


def unlocked_by(table: Table, filled: Collection[str]) -> list[str]:
    """`filled` are the columns in which the file has values."""
    gives = _GIVES.get(table.name, {})
    return [text for columns, text in gives.items() if not columns or any(name in filled for name in columns)]
