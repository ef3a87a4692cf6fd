"""Whether each stock is listed."""

from csi_pipeline.metrics.listings import listing_history
from csi_pipeline.steps.step import of_whole_tables
from csi_pipeline.tables import market
from csi_pipeline.tables.derived.listings import LISTINGS

STEPS = (of_whole_tables(LISTINGS, listing_history, market.SECURITIES),)
