"""A seeded market with awkward events, simulated day by day so that the true returns are known."""

import random
from dataclasses import dataclass, field
from datetime import date, timedelta

import polars as pl

from csi_pipeline.demo.vendor_text import vendor_text
from csi_pipeline.tables.market import BALANCE_ITEMS, FLOW_ITEMS
from csi_pipeline.tables.vendor.indices import INDEX_PERF, INDEX_PERF_BACKTESTED
from csi_pipeline.tables.vendor.industry_pe import INDUSTRY_PE
from csi_pipeline.trading_calendar import TradingCalendar

HOLIDAYS = frozenset(date(2023, 10, day) for day in range(2, 7))
DAYS = [
    day
    for n in range(580)
    if TradingCalendar(HOLIDAYS, date.max).is_open(day := date(2022, 12, 1) + timedelta(n))
    and day <= date(2024, 7, 3)
    and not date(2024, 2, 9) <= day <= date(2024, 2, 16)
]
END = len(DAYS)


@dataclass(frozen=True)
class Stock:
    security: str
    gives: str  # prev_close, total_return, or close alone
    industries: dict[int, str]  # numbers are places in DAYS
    life: range = range(END)
    suspended: tuple[range, ...] = ()
    omits_suspended_days: bool = False
    actions: dict[int, tuple[float, float, float, float]] = field(default_factory=dict)  # cash, bonus, rights, price


STOCKS = (
    Stock("600001.SHH", "prev_close", {0: "C39"}, actions={100: (0.3, 1, 0, 0), END - 2: (0.2, 0.5, 0, 0)}),
    Stock("600002.SHH", "total_return", {0: "C39"}, suspended=(range(40, 70), range(END - 3, END - 1))),
    Stock(
        "000003.SHZ",
        "close",
        {0: "C27", 200: "J66"},
        suspended=(range(270, 330), range(END - 12, END - 1)),
        omits_suspended_days=True,
        actions={0: (0.1, 0, 0, 0), 280: (0.4, 1, 0, 0), 300: (0.1, 0.5, 0, 0), END - 3: (0.1, 1, 0, 0)},
    ),
    Stock(
        "300004.SHZ",
        "close",
        {0: "J66", END - 2: "C27"},
        suspended=(range(150, 160), range(END - 5, END)),
        actions={0: (0.1, 0, 0, 0), 60: (0.5, 0, 0.25, 4), 155: (0, 1, 0, 0), END - 4: (0.2, 1, 0, 0)},
    ),
    Stock("688005.SHH", "prev_close", {0: "C27"}, life=range(END - 252, END)),
    Stock("600006.SHH", "prev_close", {0: "J66"}, life=range(END - 2)),
    Stock("002007.SHZ", "prev_close", {0: "C27"}, suspended=(range(5, 145),), omits_suspended_days=True),
    Stock("920008.BSE", "prev_close", {0: "C39"}, life=range(END - 3, END)),
)


def simulate(stock, market, draw):
    """One record for each day of the stock's life."""
    close, shares, beta = draw.uniform(10, 30), draw.randrange(1, 9) * 3_200_000, draw.uniform(0.5, 2)
    tradable = draw.choice((0.25, 0.5, 1))
    for n in stock.life:
        value = close * shares
        cash, bonus, rights, price = stock.actions.get(n, (0, 0, 0, 0))
        close, shares = (close - cash + rights * price) / (1 + bonus + rights), round(shares * (1 + bonus + rights))
        traded = not any(n in days for days in stock.suspended)
        change, previous = beta * market[n] + draw.gauss(0, 0.01), close
        close *= 1 + change * traded
        yield {
            "security": stock.security,
            "trade_date": DAYS[n],
            "close": close,
            "prev_close": previous,
            "total_return": change,
            "volume": draw.randrange(1000, 9000) * traded,
            "amount": draw.uniform(1e4, 9e4) * traded,
            "total_shares": shares,
            "float_shares": round(shares * tradable),
            "counts": traded and n > stock.life.start,
            "weight_total": value,
            "weight_float": value * tradable,
            "industry": stock.industries[max(since for since in stock.industries if since <= n)],
        }


def quoted(stock, record):
    row = {name: record[name] for name in ("security", "trade_date", "volume", "amount")}
    if record["volume"]:
        return row | {name: record[name] for name in ("close", stock.gives, "total_shares", "float_shares")}
    return row | {"close": 0.0, "total_shares": record["total_shares"]}


def reports(draw):
    for stock in STOCKS:
        for year in range(2020, 2025):
            for quarter, end in enumerate(("03-31", "06-30", "09-30", "12-31"), 1):
                period_end = date.fromisoformat(f"{year}-{end}")
                delays = [draw.randrange(20, 130)] + [draw.randrange(130, 500)] * (draw.random() < 0.3)  # restated
                for announced_on in (period_end + timedelta(delay) for delay in delays):
                    if announced_on > DAYS[-1]:
                        break
                    yield {"security": stock.security, "period_end": period_end, "announced_on": announced_on} | {
                        **{item: quarter * draw.uniform(-2e5, 2e6) for item in FLOW_ITEMS},
                        **{item: draw.uniform(1e6, 9e6) for item in BALANCE_ITEMS},
                    }


def frame_of(records):
    return pl.DataFrame(list(records), infer_schema_length=None)


def make(seed=1):
    """The true figures, and a frame for each input."""
    draw = random.Random(seed)
    market = [draw.gauss(0, 0.01) for _ in DAYS]
    lives = [(stock, record) for stock in STOCKS for record in simulate(stock, market, draw)]
    b_share = [
        {"security": "900001.SHH", "trade_date": day, "close": draw.uniform(1, 1.05), "prev_close": 1.0} for day in DAYS
    ]
    levels = {
        code: pl.Series([1 + beta * change + draw.gauss(0, 0.004) for change in market]).cum_prod() * 1000
        for code, beta in (("000300", 1), ("000905", 1.3), ("930001", 0.6))
    }
    closes = frame_of(
        {"trade_date": day, "index_code": code, "close": round(level[n], 2)}
        for code, level in levels.items()
        for n, day in enumerate(DAYS)
        if code != "000905" or n % 50 != 7
    )
    is_backtested = (pl.col("index_code") == "930001") & (pl.col("trade_date") < DAYS[200])
    overlap = closes.filter(pl.col("trade_date").is_between(DAYS[200], DAYS[210]), index_code="930001")
    inputs = {
        "quotes": frame_of(
            [quoted(stock, row) for stock, row in lives if row["volume"] or not stock.omits_suspended_days] + b_share
        ),
        "dividends": frame_of(
            {"security": stock.security, "ex_date": DAYS[n]}
            | dict(zip(("cash_per_share", "bonus_ratio", "rights_ratio", "rights_price"), action, strict=True))
            for stock in STOCKS
            for n, action in stock.actions.items()
        ),
        "industries": frame_of(
            {"security": stock.security, "scheme": scheme, "industry_code": spelled, "effective_date": DAYS[n]}
            for stock in STOCKS
            for n, code in stock.industries.items()
            for scheme, spelled in (("csrc2012", code), ("cics", f"{10 + ord(code[0]) % 2 * 30}{code[1:]}"))
        ),
        "securities": frame_of(
            [
                {"security": "000003.SHZ", "listed_on": date(2001, 1, 5)},
                {"security": "600006.SHH", "listed_on": date(2001, 1, 5), "delisted_on": DAYS[END - 2]},
                {"security": "600001.SHH", "paired_security": "900001.SHH"},
            ]
        ),
        "share_classes": frame_of(
            {"security": "600001.SHH", "effective_date": day, "total_shares": total}
            | {"b_shares": total // 10, "h_shares": total // 5}
            for day, total in {
                row["total_shares"]: (row["trade_date"], row["total_shares"])
                for stock, row in reversed(lives)
                if stock is STOCKS[0]
            }.values()
        ),
        "financials": frame_of(reports(draw)),
        "fx": frame_of({"date": day, "currency": "USD", "rate": draw.uniform(6.9, 7.2)} for day in DAYS),
        "risk_free": frame_of({"date": day, "daily_rate": draw.uniform(3e-5, 9e-5)} for day in DAYS[150::5]),
        "market_returns": frame_of(
            {"trade_date": DAYS[n], "market": name, "return_float": market[n] * scale}
            for n in range(220, 230)
            for name, scale in (("csmar_5", 2), ("csmar_21", 1), ("csmar_1", 3))
        ),
        "perf": closes.filter(~is_backtested),
        "backtested": pl.concat([closes.filter(is_backtested), overlap.with_columns(pl.col("close") + 50)]),
        "industry_pe": frame_of(
            {"trade_date": day, "scope": "csi", "code": "10", "pe": round(draw.uniform(10, 20), 2)} for day in DAYS
        ),
    }
    return frame_of(record for _, record in lives), inputs


def as_files(inputs, label="all"):
    """Each of the vendor's files is named for its last day, so that the same day is a correction."""
    files = {}
    for name, rows in inputs.items():
        if rows.is_empty():
            continue
        if name == "perf":
            files[f"{rows['trade_date'].max():%Y%m%d}ashare_perf.txt"] = vendor_text(INDEX_PERF, rows)
        elif name == "industry_pe":
            files[f"{rows['trade_date'].max():%Y%m%d}csiinduspe.txt"] = vendor_text(INDUSTRY_PE, rows)
        elif name == "backtested":
            files["930001trackedbackperf.txt"] = vendor_text(INDEX_PERF_BACKTESTED, rows)
        else:
            files[f"{name}_{label}.parquet"] = rows
    return files
