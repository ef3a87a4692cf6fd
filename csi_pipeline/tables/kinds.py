"""The file types. Each has a parsed asset of this name, and fills one table."""

from csi_pipeline.tables import MARKET_TABLES, VENDOR_TABLES
from csi_pipeline.tables.model import Table
from csi_pipeline.tables.vendor.indices import CLOSE_WEIGHTS, INDEX_PERF
from csi_pipeline.tables.vendor.industry_pe import INDUSTRY_PE
from csi_pipeline.tables.vendor.reference import CICS_INDUSTRIES, CSRC_INDUSTRIES

# What people export from other vendors' tools, or write themselves.
KINDS_OF_EXPORTS: dict[str, Table] = {
    **{table.short_name: table for table in MARKET_TABLES},
    "index_bars": INDEX_PERF,
    "index_weights": CLOSE_WEIGHTS,
}
KINDS: dict[str, Table] = {
    **{file.kind: table for table in VENDOR_TABLES for file in table.files},
    "website_industry_pe": INDUSTRY_PE,
    "website_perf": INDEX_PERF,
    "website_indicator": INDEX_PERF,
    "website_closeweight": CLOSE_WEIGHTS,
    "website_cons": CLOSE_WEIGHTS,
    "website_cics": CICS_INDUSTRIES,
    "website_csrc": CSRC_INDUSTRIES,
    **KINDS_OF_EXPORTS,
}
