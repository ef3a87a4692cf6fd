"""CSI's JSON of an index's levels, under the headers of its workbook."""

import polars as pl

from csi_pipeline.errors import Refused
from csi_pipeline.formats.replies.cells import documents, frame_of

_VOLUME, _TURNOVER = "成交量(股)", "成交金额(亿元)"
_HEADERS = {
    **{"tradeDate": "日期", "indexCode": "指数代码", "indexNameCn": "指数中文简称"},
    **{"open": "开盘", "high": "最高", "low": "最低", "close": "收盘", "change": "涨跌", "changePct": "涨跌幅(%)"},
    **{"tradingVol": _VOLUME, "tradingValue": _TURNOVER, "consNumber": "样本数量", "peg": "滚动市盈率"},
}
_YUAN_A_SHARE = (0.5, 2000)


def rows_of(text: str, index_code: str) -> pl.DataFrame:
    try:
        records = [record for reply in documents(text) for record in reply["data"]]
        rows = frame_of(list(_HEADERS.values()), [[record.get(name) for name in _HEADERS] for record in records])
    except (KeyError, TypeError, AttributeError):
        raise Refused("is not a reply of CSI's levels: it lacks a list under data") from None
    rows = rows.with_columns(pl.col("指数代码").replace("", index_code))
    # The reply states no units. They are known for indices of stocks, where the two give a share's average price.
    volume, turnover = (pl.col(name).cast(pl.Float64, strict=False) for name in (_VOLUME, _TURNOVER))
    is_price = (turnover * 1e8 / volume).is_between(*_YUAN_A_SHARE)
    return rows.with_columns(pl.when(is_price).then(pl.col(_VOLUME, _TURNOVER)).otherwise(pl.lit("")).name.keep())
