"""Frames from JoinQuant's get_price, which adjusts prices and volume unless it is told not to."""

from csi_pipeline.formats.columns.layouts import Bars
from csi_pipeline.formats.market.bars.columns import bars_layout

LAYOUTS = (
    bars_layout(
        "JoinQuant daily bars",
        "joinquant",
        Bars(adjusts_by="ratio", is_usually="ratio", adjusts_volume=True),
        {
            "trade_date": "date time trade_date datetime",
            "security": "code index_code symbol",
            **{name: name for name in ("open", "high", "low", "close", "volume", "factor")},
            **{"prev_close": "pre_close", "amount": "money"},
        },
        sign=r"^(money|paused|high_limit)$|\d\.XSH[GE](?![\s\S]*^total_turnover$)",
        has_common_headers=True,
    ),
)
