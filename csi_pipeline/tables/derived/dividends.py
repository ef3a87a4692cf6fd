"""Each company's trailing dividends."""

from csi_pipeline.tables.derived.common import daily, history, number
from csi_pipeline.tables.model import BOOLEAN, Column

DIVIDENDS_KNOWN = history(
    "dividends_known",
    "One company's cash dividends of the trailing year, from a date.",
    "近一年每股分红",
    number("dividend_per_share", "Cash that went ex in the last year, per share now", "近一年每股现金分红", "yuan"),
    number("cash_paid", "That cash on all the shares paid, where their count is known", "近一年派现合计", "yuan"),
    number("uncounted_per_share", "The part per share whose count is unknown", "股本未知部分的每股分红", "yuan"),
)

DIVIDEND_COVERAGE = daily(
    "dividend_coverage",
    "One day: whether a stock with no dividend on record is taken to have paid none.",
    "分红数据覆盖情况",
    (),
    Column("is_complete", BOOLEAN, "Half of the listed stocks have a dividend on record by then", "分红数据是否齐全"),
)
