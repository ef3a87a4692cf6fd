"""Bars under the usual English or Chinese names, with nothing that shows their vendor."""

from csi_pipeline.formats.columns.layouts import Bars
from csi_pipeline.formats.market.bars.columns import bars_layout

LAYOUTS = (
    bars_layout(
        "bars of an unknown vendor",
        "unknown",
        Bars(adjusts_by="unknown", has_known_units=False),
        {
            "trade_date": "trade_date date datetime time 交易日期 日期 交易时间 时间",
            "security": "code symbol ticker stock_code order_book_id index_code 股票代码 证券代码 代码 指数代码",
            "name": "name 股票名称 证券名称 证券简称 名称 简称 指数名称",
            "open": "open 开盘 开盘价",
            "high": "high 最高 最高价",
            "low": "low 最低 最低价",
            "close": "close 收盘 收盘价",
            "prev_close": "pre_close prev_close 前收盘 前收盘价 昨收 昨收盘",
            "change_rate": "pct_chg pct_change 涨跌幅",
            "volume": "volume 成交量",
            "amount": "amount amt total_turnover 成交额 成交金额",
        },
        has_common_headers=True,
    ),
)
