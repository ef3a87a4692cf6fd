"""The online sources, where they are, and when they publish. Importing this needs no HTTP client."""

import os
import re
from dataclasses import dataclass
from datetime import date, datetime, time

from csi_pipeline.trading_calendar import BEIJING


@dataclass(frozen=True)
class OnlineSource:
    name: str
    about: str
    variable: str  # replaces its address
    daily_tables: tuple[str, ...]  # what it owes for every trading day
    hours: tuple[int, int]  # Beijing time: when a day is usually there, and when it is late

    @property
    def override(self) -> str:
        return os.environ.get(self.variable, "").strip()

    def deadline(self, day: date) -> datetime:
        return datetime.combine(day, time(self.hours[1]), BEIJING)


SOURCES = {
    source.name: source
    for source in (
        OnlineSource(
            "csindex",
            "CSI's website: industry P/E, and the levels, weights and valuation of indices.",
            "CSI_CSINDEX_URL",
            ("csrc", "board", "levels"),
            (20, 23),
        ),
        OnlineSource(
            "baostock",
            "BaoStock: quotes, quarterly profits and shares, dividends and industries.",
            "CSI_BAOSTOCK_ADDRESS",
            ("bars",),
            (19, 22),
        ),
        OnlineSource(
            "tushare",
            "Tushare Pro: quotes, share counts, statements, dividends, indices and SHIBOR.",
            "CSI_TUSHARE_URL",
            ("daily",),
            (18, 21),
        ),
    )
}


def without_login(text: str) -> str:
    """An address of a mirror or a proxy may hold a user and a password."""
    return re.sub(r"(?<=://)[^/\s]*@", "", text)
