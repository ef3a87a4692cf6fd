"""Columns that several tables share."""

from csi_pipeline.feeds import INDEX_SYSTEMS
from csi_pipeline.tables.model import BIGINT, DATE, INTEGER, TEXT, Column, decimal

DAY_PATTERN = r"(?P<date>\d{8})"
SYSTEM_PATTERN = f"(?P<system>{'|'.join(INDEX_SYSTEMS)}|nec)"


def daily_pattern(suffix: str) -> str:
    return f"{DAY_PATTERN}_?{SYSTEM_PATTERN}_{suffix}"


TRADE_DATE = Column("trade_date", DATE, "Trade date", "交易日期", required=True)
EFFECTIVE_DATE = Column("effective_date", DATE, "Date from which the row applies", "生效日期", required=True)
SECURITY = Column("security", TEXT, "Ticker and exchange, as 600000.SHH", "证券代码", required=True, code="security")
INDEX_CODE = Column("index_code", TEXT, "Index code", "指数代码", headers=("Index Code",), required=True, code="index")
CONSTITUENT = Column(
    "constituent_code",
    TEXT,
    "Constituent's ticker and exchange, as 600000.SHH or 1.HKG",
    "成分券代码",
    headers=("Constituent Code",),
    required=True,
    code="security",
)
CURRENCY = Column("trading_currency", TEXT, "Trading currency", "交易货币").field("Trading Currency")
EXCHANGE_RATE = Column(
    "exchange_rate", decimal(6), "Index currency per unit of trading currency", "交易货币对指数币种汇率", "ratio"
).field("Exchange Rate")
WEIGHT = Column("weight", decimal(6), "Weight in the index", "权重", "%").field("Weight(%)")
TOTAL_SHARES = Column("total_shares", BIGINT, "Total shares", "总股本", "shares")
RESERVE = Column("reserve", TEXT, "Reserved by the vendor", "保留字段").field("Reserve", "Reserved")
SCHEME = Column(
    "scheme",
    TEXT,
    "Classification, such as csrc2012, its successor capco, cics (CSI's) or cninfo",
    "行业分类标准",
    required=True,
)
INDUSTRY_CODE = Column("industry_code", TEXT, "Industry code, such as C39 or 4010", "行业代码", required=True)
LEVEL = Column("level", INTEGER, "Level of the industry; 1 is the broadest", "行业层级")

SOURCE_ID = Column("source_id", TEXT, "The file behind the row, in meta.source_files", "来源文件标识")
SOURCE_LINE = Column("source_line", INTEGER, "Line or row in that file", "来源文件中的行号")
LINEAGE = (SOURCE_ID, SOURCE_LINE)
VENDOR_LINEAGE = (
    Column("system", TEXT, "Index system (ashare, bond, ...), where the file has one", "指数系统"),
    Column("file_date", DATE, "Trade date on which the file was issued", "文件所属交易日"),
    *LINEAGE,
)
