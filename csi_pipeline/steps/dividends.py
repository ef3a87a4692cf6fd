"""Each company's trailing dividends."""

from csi_pipeline.metrics.dividends import trailing_dividends
from csi_pipeline.steps.step import of_whole_tables
from csi_pipeline.tables import market
from csi_pipeline.tables.derived.dividends import DIVIDENDS_KNOWN

STEPS = (of_whole_tables(DIVIDENDS_KNOWN, trailing_dividends, market.DIVIDENDS),)
