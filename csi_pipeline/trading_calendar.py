"""Shanghai trading days, and the partition that owns each date."""

import ast
import hashlib
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from zoneinfo import ZoneInfo

from csi_pipeline.errors import CsiError
from csi_pipeline.files import read_state, write_state
from csi_pipeline.spans import ALL_TIME, DAY, Span

BEIJING = ZoneInfo("Asia/Shanghai")
FIRST_TRADING_DAY = date(1990, 12, 19)
LONGEST_HOLIDAY_DAYS = 15


def now() -> datetime:
    return datetime.now(BEIJING)


@dataclass(frozen=True)
class TradingCalendar:
    holidays: frozenset[date]
    known_until: date  # later weekdays are assumed to be trading days

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(repr(sorted(self.holidays)).encode()).hexdigest()[:16]

    def is_open(self, day: date) -> bool:
        return day >= FIRST_TRADING_DAY and day.weekday() < 5 and day not in self.holidays

    def days(self, span: Span) -> list[date]:
        dates = map(date.fromordinal, range(span.first.toordinal(), span.last.toordinal() + 1))
        return list(filter(self.is_open, dates))

    def owner(self, day: date) -> date:
        """The partition of a date: the last trading day on or before it."""
        while day > FIRST_TRADING_DAY and not self.is_open(day):
            day -= DAY
        return max(day, FIRST_TRADING_DAY)

    def next_day(self, day: date) -> date:
        day = max(day + DAY, FIRST_TRADING_DAY)
        while not self.is_open(day):
            day += DAY
        return day

    def owned_by(self, partitions: Span) -> Span:
        """Every date that belongs to a range of partitions."""
        first = ALL_TIME.first if partitions.first <= FIRST_TRADING_DAY else partitions.first
        return Span(first, self.next_day(partitions.last) - DAY)

    def with_holidays(self, days: Iterable[date]) -> "TradingCalendar":
        return replace(self, holidays=self.holidays.union(days))


def load_calendar(cache: Path, overrides: Path) -> TradingCalendar:
    from importlib.metadata import version

    release = version("exchange_calendars")
    state = read_state(cache)
    if state.get("release") != release:
        holidays, known_until = _library_holidays()
        state = {"release": release, "holidays": holidays, "known_until": known_until}
        write_state(cache, state)
    closed, opened = _read_overrides(overrides)
    known_until_day = date.fromisoformat(state["known_until"])
    # A year is known once its National Day is listed: New Year's Day alone says nothing of the rest.
    while date(known_until_day.year + 1, 10, 1) in closed or date(known_until_day.year + 1, 10, 3) in closed:
        known_until_day = date(known_until_day.year + 1, 12, 31)
    return TradingCalendar(frozenset({*map(date.fromisoformat, state["holidays"]), *closed} - opened), known_until_day)


@cache
def _library_holidays() -> tuple[list[str], str]:
    """Importing the library brings pandas, which takes a second, so its list is read as text where that works."""
    if listed := _holidays_in_source():
        return listed, f"{max(listed)[:4]}-12-31"
    from exchange_calendars.exchange_calendar_xshg import XSHGExchangeCalendar as Shanghai

    return [str(day.date()) for day in Shanghai.precomputed_holidays()], str(Shanghai.bound_max().date())


def _holidays_in_source() -> list[str] | None:
    package = find_spec("exchange_calendars")
    with suppress(OSError, ValueError, TypeError):
        source = Path(str(package and package.origin)).with_name("exchange_calendar_xshg.py").read_bytes()
        match [statement for statement in ast.parse(source).body if not isinstance(statement, ast.ImportFrom)]:
            case [ast.Import(), ast.Assign(value=ast.Call(args=[ast.List() as days])), ast.ClassDef()]:
                return [str(date.fromisoformat(day)) for day in ast.literal_eval(days)]
    return None


def _read_overrides(path: Path) -> tuple[set[date], set[date]]:
    """Each line is a holiday, `FIRST..LAST` for several, or `open DATE` to undo one."""
    closed: set[date] = set()
    opened: set[date] = set()
    data = path.read_bytes() if path.exists() else b""
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    for number, line in enumerate(text.splitlines(), 1):
        entry = line.partition("#")[0].strip().lower()
        if not entry:
            continue
        try:
            ends = [read_day(part.strip()) for part in entry.removeprefix("open").split("..", 1)]
        except ValueError:
            raise CsiError(f"{path}, line {number}: {line.strip()!r} is not a date such as 2027-01-01.") from None
        if ends[0] > ends[-1]:
            raise CsiError(f"{path}, line {number}: the range ends before it starts.")
        days = (ends[0] + n * DAY for n in range((ends[-1] - ends[0]).days + 1))
        (opened if entry.startswith("open") else closed).update(days)
    return closed, opened


def read_day(text: str) -> date:
    parts = re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text)
    return date(*map(int, parts.groups())) if parts else date.fromisoformat(text)
