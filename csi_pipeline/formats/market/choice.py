"""K-lines exported from Choice, Eastmoney's terminal. It adjusts in either way, as its user has set it."""

from csi_pipeline.formats.columns.layouts import PERCENT, Bars
from csi_pipeline.formats.market.bars.columns import bars_layout

LAYOUTS = (
    bars_layout(
        "Choice daily bars",
        "choice",
        Bars(adjusts_by="unknown", may_count_lots=True),
        {
            "trade_date": "交易时间 交易日期 日期",
            "security": "证券代码 代码",
            "name": "证券名称 证券简称 名称",
            **{"open": "开盘价", "high": "最高价", "low": "最低价", "close": "收盘价", "prev_close": "前收盘价"},
            **{"change": "涨跌", "change_rate": "涨跌幅", "volume": "成交量", "amount": "成交额 成交金额"},
        },
        units={"涨跌幅": PERCENT},
        sign=r"来源.*choice|K线导出|^涨跌幅%$",
        has_common_headers=True,
    ),
)
