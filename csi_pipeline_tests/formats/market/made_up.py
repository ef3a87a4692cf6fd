"""Made-up bars of one stock and one index, and each tool's way of writing them."""

import random
import struct
from datetime import date, timedelta
from itertools import groupby

PRICES = ("open", "high", "low", "close", "prev")
EX_DAY, DIVIDEND = 30, 0.5


def weekdays(count, first=date(2023, 2, 6)):
    days = (first + timedelta(n) for n in range(2 * count + 7))
    return [day for day in days if day.weekday() < 5][:count]


def stock_bars(count=40):
    """As traded, in shares and yuan. It pays DIVIDEND on EX_DAY."""
    chance, close, bars = random.Random(1), 20.0, []
    for number, day in enumerate(weekdays(count)):
        prev = round(close - DIVIDEND * (number == EX_DAY), 2)
        close = round(prev * (1 + chance.choice((-1, 1)) * chance.uniform(0.004, 0.02)), 2)
        low, high, volume = min(prev, close), max(prev, close), 100 * chance.randrange(20_000, 90_000)
        figures = {"open": prev, "high": high, "low": low, "close": close, "prev": prev, "volume": volume}
        bars.append({"day": day, **figures, "amount": round(volume * (low + high) / 2)})
    return bars


def index_bars(count=40):
    """Its stocks trade at about 12 yuan, whatever its level."""
    chance = random.Random(2)
    bars = scaled(stock_bars(count), 150)
    return [bar | {"amount": round(bar["volume"] * chance.uniform(11, 13))} for bar in bars]


def scaled(bars, factor, places=2):
    return [bar | {name: round(bar[name] * factor, places) for name in PRICES} for bar in bars]


def by_ratio(bars, places=2):
    factor = bars[EX_DAY]["prev"] / bars[EX_DAY - 1]["close"]
    return scaled(bars[:EX_DAY], factor, places) + bars[EX_DAY:]


def less_cash(bars):
    return [bar | {name: round(bar[name] - DIVIDEND, 2) for name in PRICES} for bar in bars[:EX_DAY]] + bars[EX_DAY:]


def weeks(bars):
    return [list(week) for _, week in groupby(bars, lambda bar: bar["day"].isocalendar()[:2])]


def weekly(bars):
    return [
        week[-1]
        | {"open": week[0]["open"], "prev": week[0]["prev"]}
        | {name: add(bar[name] for bar in week) for name, add in (("high", max), ("low", min))}
        | {name: sum(bar[name] for bar in week) for name in ("volume", "amount")}
        for week in weeks(bars)
    ]


def fridays(bars):
    return [week[-1] for week in weeks(bars)]


def _writer(header, row, above="", below=""):
    def write(bars, code="", without=()):
        lines = [header.split(",")]
        for bar in bars:
            derived = {"lots": bar["volume"] // 100, "thousands": bar["amount"] / 1e3, "millions": bar["amount"] / 1e6}
            rate = bar["close"] / bar["prev"] - 1
            derived |= {"change": round(bar["close"] - bar["prev"], 2), "rate": rate, "percent": 100 * rate}
            lines.append(row.format(**bar, **derived, code=code).split(","))
        kept = [at for at, name in enumerate(lines[0]) if name not in without]
        return above.format(code=code) + "".join(",".join(line[at] for at in kept) + "\n" for line in lines) + below

    return write


_RANGE = "{open},{high},{low},{close}"
eastmoney = _writer(
    "日期,开盘,最高,最低,收盘,成交量,成交额,振幅,涨跌幅,涨跌额",
    "{day}," + _RANGE + ",{lots},{amount},1,{percent:.2f},{change}",
)
sina = _writer("date,open,high,low,close,volume,amount,outstanding_share", "{day}," + _RANGE + ",{volume},{amount},9e8")
tushare = _writer(
    "ts_code,trade_date,open,high,low,close,pre_close,vol,amount",
    "{code},{day:%Y%m%d}," + _RANGE + ",{prev},{lots},{thousands}",
)
baostock = _writer(
    "date,code,open,high,low,close,volume,amount,pctChg", "{day},{code}," + _RANGE + ",{volume},{amount},{percent:.6f}"
)
joinquant = _writer(",open,high,low,close,volume,money,pre_close", "{day}," + _RANGE + ",{volume},{amount},{prev}")
wind = _writer(
    "代码,日期,开盘价(元),最高价(元),最低价(元),收盘价(元),涨跌幅,成交额(百万),成交量",
    "{code},{day}," + _RANGE + ",{rate:.4f},{millions:.6f},{volume}",
    below="\n数据来源：Wind\n",
)
choice = _writer(
    "证券代码,交易时间,开盘价,最高价,最低价,收盘价,涨跌幅%,成交量,成交额",
    "{code},{day}," + _RANGE + ",{percent:.4f},{volume},{amount}",
    below="数据来源：东方财富Choice数据,,,,,,,,\n",
)
resset = _writer(
    "股票代码_Stkcd,日期_Date,前收盘价_PrevClPr,收盘价_Clpr,成交量_Trdvol,成交金额_Trdsum",
    "{code},{day},{prev},{close},{volume},{amount}",
)
tongdaxin = _writer(
    "日期,开盘,最高,最低,收盘,成交量,成交额",
    "{day:%Y/%m/%d}," + _RANGE + ",{volume},{amount}",
    above="{code} 甲 日线 不复权\n",
    below="数据来源:通达信\n",
)
plain = _writer("date,open,high,low,close,volume,amount", "{day}," + _RANGE + ",{lots},{amount}")


def day_file(bars, per_yuan=100):
    return b"".join(
        struct.pack(
            "<5IfII",
            int(f"{bar['day']:%Y%m%d}"),
            *(round(bar[name] * per_yuan) for name in PRICES[:4]),
            *(bar["amount"], bar["volume"], 0),
        )
        for bar in bars
    )
