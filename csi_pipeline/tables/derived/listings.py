"""Whether each stock is listed."""

from csi_pipeline.tables.derived.common import COMPANY, history
from csi_pipeline.tables.market import BOARD, LISTED_ON
from csi_pipeline.tables.model import BOOLEAN, TEXT, Column

LISTINGS = history(
    "listings",
    "One stock's listing status as market.securities declares it, from a date.",
    "上市状态",
    Column("is_listed", BOOLEAN, "Listed, with listing not suspended", "是否处于上市状态"),
    LISTED_ON,
    BOARD,
    COMPANY,
)

CODE_CHANGES = history(
    "code_changes",
    "One Beijing company's 920 code, and the old code whose history it continues.",
    "北交所新旧代码对照",
    Column("former_security", TEXT, "Its code before", "原证券代码"),
)
