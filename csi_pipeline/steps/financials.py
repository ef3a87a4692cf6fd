"""Each company's reported figures."""

from csi_pipeline.metrics.financials.known import financials_known, published_figures
from csi_pipeline.steps.step import of_whole_tables
from csi_pipeline.tables import market
from csi_pipeline.tables.derived.financials import FINANCIALS_KNOWN, PUBLISHED_FIGURES

STEPS = (
    of_whole_tables(FINANCIALS_KNOWN, financials_known, market.FINANCIALS),
    of_whole_tables(PUBLISHED_FIGURES, published_figures, market.FINANCIALS, market.DIVIDENDS),
)
