"""Each stock's industry, from each date on."""

from csi_pipeline.tables.common import INDUSTRY_CODE, SCHEME, SECURITY
from csi_pipeline.tables.derived.common import history

INDUSTRY_HISTORY = history(
    "industry_history",
    "One stock's industry in one scheme, from a date, over all sources. No code: the scheme has been succeeded.",
    "个股行业变动",
    INDUSTRY_CODE,
    per=(SECURITY, SCHEME),
)
