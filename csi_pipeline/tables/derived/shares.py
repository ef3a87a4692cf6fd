"""Each company's shares by class."""

from csi_pipeline.tables.common import TOTAL_SHARES
from csi_pipeline.tables.derived.common import history, number
from csi_pipeline.tables.market import B_SHARES, FLOAT_A_SHARES, H_SHARES
from csi_pipeline.tables.model import DATE, Column

SHARE_HISTORY = history(
    "share_history",
    "One company's latest count of each class in market.share_classes, with the bonus issues since, from a date.",
    "股本变动（含送转）",
    TOTAL_SHARES,
    FLOAT_A_SHARES,
    B_SHARES,
    H_SHARES,
    Column("total_stated_on", DATE, "Date of the row that gave the total", "总股本所依据的变动日期"),
    Column("float_stated_on", DATE, "Date of the row that gave the tradable A shares", "流通A股所依据的变动日期"),
    number("bonus_ratio", "Bonus shares that went ex on the row's first day", "当日除权的每股送转", "per share"),
)
