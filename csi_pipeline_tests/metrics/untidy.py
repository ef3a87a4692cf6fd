"""Seeded made-up markets whose companies each come from a differently careless source. The true figures are known."""

import random
from collections import defaultdict
from datetime import date, timedelta

import polars as pl

from csi_pipeline.spans import Span
from csi_pipeline.trading_calendar import TradingCalendar

HOLIDAYS = (date(2024, 4, 4), date(2024, 4, 5), date(2024, 5, 1), date(2024, 5, 2), date(2024, 5, 3), date(2024, 6, 10))
DAYS = TradingCalendar(frozenset(HOLIDAYS), date.max).days(Span(date(2024, 3, 18), date(2024, 6, 21)))
COMPANIES = 40
KEYS = {
    "quotes": ["security", "trade_date"],
    "financials": ["security", "period_end", "announced_on"],
    "share_classes": ["security", "effective_date"],
    "dividends": ["security", "ex_date", "fiscal_year"],
    "securities": ["security"],
    "industries": ["security", "scheme", "effective_date", "industry_code"],
    "fx": ["date", "currency"],
}


def make(seed, with_bonuses=True):
    """A frame for each input, and the true figures. Without bonus issues, it is the same market in all else."""
    rows = defaultdict(list)
    for number in range(COMPANIES):
        company = Company(f"{600100 + number}.SHH", random.Random(f"{seed} {number}"), rows)
        company.trade(with_bonuses)
        company.report()
    rows["fx"] = [{"date": day, "currency": "USD", "rate": 7.0} for day in DAYS]
    frames = {name: pl.DataFrame(records, infer_schema_length=None) for name, records in rows.items()}
    return frames, frames.pop("truth")


class Company:
    def __init__(self, security, draw, rows):
        self.security, self.draw, self.rows = security, draw, rows
        self.gives = draw.choice(["prev_close", "plain last close", "total_return", "close alone"])
        self.counts_in = draw.choice(["quotes", "first quote", "classes", "both", "quotes of one class"])
        self.halts_as = draw.choice(["no row", "close 0", "volume 0", "no volume"])
        self.fills_holidays = draw.random() < 0.4
        self.misdates_by = draw.choice([-1, 0, 1, 2])  # the day of a bonus issue in its counts
        self.halt = range(first := draw.randrange(3, 45), first + draw.choice([0, 1, 4, 12]))
        self.bonus_day, self.bonus = draw.choice([first + 1, draw.randrange(3, 55)]), draw.choice([0.25, 0.5, 1])
        self.cash_day = draw.choice([self.bonus_day, draw.randrange(3, 55)])
        self.placement_day = (self.bonus_day + 25) % 55 + 1 if self.counts_in in ("classes", "both") else None
        has_classes = self.counts_in not in ("quotes", "first quote")
        self.b_part, self.h_part = (draw.choice([0, 0, 0.25]) * has_classes for _ in "BH")
        self.add("securities", listed_on=date(2001, 1, 5), paired_security=self.b_share if self.b_part else None)
        self.add("industries", scheme="csrc2012", industry_code=draw.choice(["C27", "C39"]), effective_date=DAYS[0])
        self.add("dividends", ex_date=date(2022, 6, 1), fiscal_year=2021, cash_per_share=0.1)

    @property
    def b_share(self):
        return f"900{self.security[3:]}"

    def add(self, table, **row):
        self.rows[table].append({"security": self.security} | row)

    def trade(self, with_bonuses):
        """Prices and counts are simulated for one share of the start, which later is `split` shares."""
        draw, factor = self.draw, 1 + self.bonus * with_bonuses
        price, shares, last_close, last_row = draw.uniform(10, 30), draw.randrange(1, 9) * 64_000, None, None
        others = {"b_shares": shares * self.b_part, "h_shares": shares * self.h_part}
        tradable, last_classes = shares // 4, None
        if with_bonuses:
            self.add("dividends", ex_date=DAYS[self.bonus_day], fiscal_year=2023, bonus_ratio=self.bonus)
        for n, day in enumerate(DAYS):
            split, counted = (factor if n >= self.bonus_day + shift else 1 for shift in (0, self.misdates_by))
            if n == self.cash_day:
                price -= 0.5
                self.pay(day, 0.5 / (factor if n > self.bonus_day else 1))
            shares += 16_000 * (n == self.placement_day)
            traded, opening, volume = n not in self.halt, price / split, draw.randrange(1000, 9000)
            price *= 1 + draw.uniform(-0.05, 0.05) * traded
            close = price / split
            change = close / opening - 1 if traded and n else None
            self.add("truth", trade_date=day, total_return=change, close=close, total_shares=round(shares * split))

            classes = {"total_shares": shares, "float_a_shares": tradable} | others
            classes = {name: round(count * counted) for name, count in classes.items()}
            if classes != last_classes and self.counts_in not in ("quotes", "first quote"):
                self.add("share_classes", effective_date=day if n else date(2020, 1, 2), **classes)
            last_classes = classes
            if self.b_part:
                self.add("quotes", security=self.b_share, trade_date=day, close=(1 + n / 500) / split, volume=10)
            if traded:
                row = {"close": close, "volume": volume, "amount": volume * price} | self.counts(n, classes)
                row |= {
                    "prev_close": {"prev_close": opening},
                    "plain last close": {"prev_close": last_close},
                    "total_return": {"total_return": change},
                }.get(self.gives, {}) if n else {}  # fmt: skip
                last_close = close
            else:
                row = {
                    "close 0": {"close": 0.0},
                    "volume 0": {"close": last_close, "volume": 0},
                    "no volume": {"close": last_close},
                }.get(self.halts_as)
            for holiday in HOLIDAYS:
                if self.fills_holidays and last_row and DAYS[n - 1] < holiday < day:
                    self.add("quotes", trade_date=holiday, **last_row)
            if last_row := row:
                self.add("quotes", trade_date=day, **row)

    def counts(self, n, classes):
        if self.counts_in == "classes" or (self.counts_in == "first quote" and n):
            return {}
        others = (classes["b_shares"] + classes["h_shares"]) * (self.counts_in == "quotes of one class")
        return {"total_shares": classes["total_shares"] - others, "float_shares": classes["float_a_shares"]}

    def pay(self, day, cash):
        """A final and an interim dividend go ex together."""
        self.add("dividends", ex_date=day, fiscal_year=2022, cash_per_share=0.75 * cash)
        self.add("dividends", ex_date=day, fiscal_year=2024, cash_per_share=0.25 * cash)

    def report(self):
        draw = self.draw
        for end in pl.date_range(date(2022, 3, 1), date(2024, 3, 1), "3mo", eager=True).dt.month_end():
            usual = 100 if end.month == 12 else 25
            announced = end + timedelta(usual + draw.choice([0, 0, 0, 35]))  # some file late
            figures = {
                "net_profit_parent": end.month * draw.uniform(-1e3, 2e4),
                "equity": draw.uniform(1e6, 1.2e6),
                "paid_in_capital": 1e5,
                "liabilities": draw.uniform(1e5, 9e5),
                "cash": draw.uniform(1e5, 9e6),
                "ebitda": end.month * draw.uniform(-1e3, 2e4),
            }
            self.add("financials", period_end=end, announced_on=announced, **figures)
            if draw.random() < 0.3:
                restated = announced + timedelta(draw.randrange(10, 200))
                self.add("financials", period_end=end, announced_on=restated, net_profit_parent=draw.uniform(1e4, 2e5))
