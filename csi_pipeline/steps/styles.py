"""The style box."""

from dataclasses import replace

import polars as pl

from csi_pipeline.metrics.common import DATE
from csi_pipeline.metrics.styles import style_box
from csi_pipeline.spans import Span
from csi_pipeline.steps.coverage import with_coverage
from csi_pipeline.steps.known import KNOWN, with_known
from csi_pipeline.steps.reader import Reader
from csi_pipeline.steps.step import of_days
from csi_pipeline.steps.valuations import VALUES, listed_values
from csi_pipeline.tables.derived.coverage import MARKET_COVERAGE
from csi_pipeline.tables.derived.financials import GROWTH_ITEMS
from csi_pipeline.tables.derived.styles import PER_SHARE, STOCK_STYLES


def _styles(reader: Reader, span: Span) -> pl.DataFrame:
    per_share = (figure for figure, *_ in PER_SHARE.values())
    figures = (*per_share, "paid_in_capital_latest", *(f"{item}_growth" for item in GROWTH_ITEMS))
    values = listed_values(reader, span).select("security", DATE, "company", "listed_on", "price", "market_value")
    return style_box(
        with_coverage(reader, span, with_known(reader, span, values, figures)), reader.home.settings.market_universe
    )


STEPS = (
    replace(
        of_days(STOCK_STYLES, _styles, *VALUES, *KNOWN, MARKET_COVERAGE), settings=("market_universe",), revision=3
    ),
)
