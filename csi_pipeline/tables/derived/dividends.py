"""Each company's trailing dividends."""

from csi_pipeline.tables.derived.common import history
from csi_pipeline.tables.model import DOUBLE, Column

DIVIDENDS_KNOWN = history(
    "dividends_known",
    "One company's cash dividends of the trailing year, from a date.",
    "近一年每股分红",
    Column(
        "dividend_per_share", DOUBLE, "Cash that went ex in the last year, per share now", "近一年每股现金分红", "yuan"
    ),
)
