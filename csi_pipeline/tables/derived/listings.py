"""Whether each stock is listed."""

from csi_pipeline.tables.derived.common import COMPANY, history
from csi_pipeline.tables.market import BOARD, LISTED_ON
from csi_pipeline.tables.model import BOOLEAN, Column

LISTINGS = history(
    "listings",
    "One stock's listing status as market.securities declares it, from a date.",
    "上市状态",
    Column("is_listed", BOOLEAN, "Listed, with listing not suspended", "是否处于上市状态"),
    LISTED_ON,
    BOARD,
    COMPANY,
)
