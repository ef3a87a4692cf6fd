"""Industry P/E by cninfo's method, and the profits behind it."""

import polars as pl

from csi_pipeline.metrics import cninfo
from csi_pipeline.metrics.cninfo import cninfo_profits
from csi_pipeline.spans import Span
from csi_pipeline.steps.reader import Reader
from csi_pipeline.steps.step import of_days, of_whole_tables
from csi_pipeline.steps.valuations import VALUES, listed_values
from csi_pipeline.tables import market
from csi_pipeline.tables.derived.cninfo import CNINFO_INDUSTRY_PE, CNINFO_PROFITS
from csi_pipeline.tables.derived.industries import INDUSTRY_HISTORY


def _cninfo(reader: Reader, span: Span) -> pl.DataFrame:
    profits = reader.held(CNINFO_PROFITS, span)
    if profits.is_empty():
        return pl.DataFrame()
    return cninfo.industry_pe(listed_values(reader, span), profits, reader.held(INDUSTRY_HISTORY, span))


STEPS = (
    of_whole_tables(CNINFO_PROFITS, cninfo_profits, market.FINANCIALS, market.SHARE_CLASSES),
    of_days(CNINFO_INDUSTRY_PE, _cninfo, *VALUES, CNINFO_PROFITS, INDUSTRY_HISTORY),
)
