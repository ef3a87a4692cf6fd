"""The four averages of CSI's and of cninfo's industry ratios."""

from dataclasses import replace

from csi_pipeline.tables.derived.cninfo import CNINFO_SERIES
from csi_pipeline.tables.derived.common import daily, number
from csi_pipeline.tables.model import TEXT, Column
from csi_pipeline.tables.vendor.industry_pe import CODE, SCOPE, WINDOW_NAMES
from csi_pipeline.tables.vendor.industry_pe import NAME as INDUSTRY_NAME

_AVERAGES = (
    number("value", "The day's value", "当日值", "times; dividend yield in %"),
    *(
        number(f"avg_{window}", f"Mean over {window}; empty under 90% coverage", f"最近{name}平均值", "as value")
        for window, name in WINDOW_NAMES.items()
    ),
    *(
        number(
            f"coverage_{window}", f"Trading days of the {window} window with a value", f"最近{name}覆盖率", "fraction"
        )
        for window, name in WINDOW_NAMES.items()
    ),
)

INDUSTRY_PE_AVERAGES = daily(
    "industry_pe_averages",
    "One measure of one industry or board on one day, with its four averages.",
    "行业市盈率、市净率、股息率的区间均值",
    (
        replace(SCOPE, english="csrc (CSRC industry), csi (CSI industry) or board"),
        CODE,
        Column("measure", TEXT, "pe, pe_ttm, pb or dividend_yield", "指标"),
    ),
    INDUSTRY_NAME,
    *_AVERAGES,
)

CNINFO_INDUSTRY_PE_AVERAGES = daily(
    "cninfo_industry_pe_averages",
    "One measure of derived.cninfo_industry_pe on one day, with its four averages.",
    "巨潮口径行业市盈率的区间均值",
    (*CNINFO_SERIES, Column("measure", TEXT, "pe_weighted or pe_median", "指标")),
    *_AVERAGES,
)
