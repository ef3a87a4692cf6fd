"""Multiples and enterprise values: table 7 of CSMAR's manual."""

import polars as pl

from csi_pipeline.metrics.common import ratio
from csi_pipeline.metrics.indicators import DIVIDEND_YIELD, multiples
from csi_pipeline.tables.derived.valuations import MULTIPLES, multiple_bases

VALUATION_MULTIPLES = {
    f"{prefix}_{basis}": f"{item}_{basis}" for prefix, (item, _) in MULTIPLES.items() for basis in multiple_bases(item)
}


def valuations(stocks: pl.DataFrame) -> pl.DataFrame:
    """`stocks` has market values and the figures known on each day."""
    with_cash = pl.col("market_value") + pl.col("liabilities_latest")
    enterprise_value = with_cash - pl.col("cash_latest")
    return stocks.with_columns(
        **multiples(VALUATION_MULTIPLES),
        ev_with_cash=with_cash,
        ev=enterprise_value,
        ev_to_ebitda=pl.when(enterprise_value >= 0).then(ratio(enterprise_value, pl.col("ebitda_ttm"))),
        dividend_yield=DIVIDEND_YIELD,
    )
