"""The days that each feed has delivered, and those that it owes."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

from csi_pipeline.feeds import FEEDS
from csi_pipeline.health.problem import Kind, Problem
from csi_pipeline.home import Home
from csi_pipeline.spans import DAY, Span
from csi_pipeline.trading_calendar import TradingCalendar
from csi_pipeline.warehouse.ledger import ARCHIVE
from csi_pipeline.warehouse.schema import Connection

WATCHED_FOR_DAYS = 30  # without a list of subscriptions, a feed that has been silent this long has ended
NEWS_FOR_DAYS = 30  # an older gap raises no alarm


@dataclass(frozen=True)
class FeedHealth:
    name: str  # a vendor feed, "website" or "quotes"
    first: date | None
    last: date | None
    days_loaded: int
    missing: list[date]  # trading days without a file, the late ones included
    late: list[date]  # those after `last`, whose deadline has passed


def in_ranges(days: list[date], calendar: TradingCalendar, most: int = 6) -> str:
    """Trading days as text, with runs joined. The latest are the ones shown."""
    runs: list[list[date]] = []
    for day in days:
        if runs and calendar.next_day(runs[-1][1]) == day:
            runs[-1][1] = day
        else:
            runs.append([day, day])
    shown = [str(first) if first == last else f"{first} to {last}" for first, last in runs[-most:]]
    return ", ".join(["…"] * (len(runs) > most) + shown)


def feeds_of(db: Connection, home: Home, clock: datetime) -> list[FeedHealth]:
    loaded: dict[str, list[date]] = dict(
        db.execute("""
            SELECT feed, list(DISTINCT day) FROM (
                SELECT feed, file_date AS day FROM meta.source_files WHERE status = 'loaded' AND file_date IS NOT NULL
                UNION ALL SELECT DISTINCT 'quotes', trade_date FROM market.quotes) GROUP BY feed""").fetchall()
    )
    names = [name for name in (*FEEDS, "website", "quotes") if name in loaded or name in home.settings.feeds]
    return [_feed(name, sorted(loaded.get(name, [])), home, clock) for name in names]


def _feed(name: str, days: list[date], home: Home, clock: datetime) -> FeedHealth:
    calendar, today, subscribed = home.calendar, clock.date(), home.settings.feeds
    is_watched = name in subscribed if subscribed else name in FEEDS and (today - days[-1]).days <= WATCHED_FOR_DAYS
    # Past the calendar's end a weekday may be a holiday, so its silence proves nothing.
    end = min(today, calendar.known_until)
    late = []
    if is_watched:
        since = days[-1] + DAY if days else today - 20 * DAY
        late = [day for day in calendar.days(Span(since, end)) if FEEDS[name].deadline(day) < clock]
    if not days:
        return FeedHealth(name, None, None, 0, late[-1:], late[-1:])
    # "others" has files only on days with news.
    if name == "others":
        return FeedHealth(name, days[0], days[-1], len(days), [], [])
    gaps = sorted(set(calendar.days(Span(days[0], min(days[-1], end)))) - set(days))
    return FeedHealth(name, days[0], days[-1], len(days), gaps + late, late)


def missing_days(feeds: list[FeedHealth], calendar: TradingCalendar, today: date) -> Iterator[Problem]:
    for feed in (feed for feed in feeds if feed.missing):
        yield Problem(
            Kind.MISSING,
            f"The {feed.name} feed has no file for {in_ranges(feed.missing, calendar)}.",
            tuple(f"missing {feed.name} {day}" for day in feed.missing if (today - day).days <= NEWS_FOR_DAYS),
            (ARCHIVE, "no_trading_day_is_missing"),
            tuple({"feed": feed.name, "trade_date": day} for day in feed.missing),
        )
