"""One partition for each Shanghai trading day. It owns every date up to the next one."""

from collections.abc import Mapping
from datetime import date, datetime

import dagster as dg

from csi_pipeline.spans import DAY, Span
from csi_pipeline.trading_calendar import BEIJING, FIRST_TRADING_DAY, TradingCalendar

_RANGE_TAGS = ("dagster/asset_partition_range_start", "dagster/asset_partition_range_end")


def trading_days(
    calendar: TradingCalendar, first: date = FIRST_TRADING_DAY, last: date | None = None
) -> dg.DailyPartitionsDefinition:
    """Without `last`, up to today."""
    # Only those inside: Dagster's every look at a partition takes time in proportion to this list.
    holidays = (day for day in sorted(calendar.holidays) if first < day < (last or date.max) and day.weekday() < 5)
    return dg.DailyPartitionsDefinition(
        start_date=str(first),
        end_date=str(last + DAY) if last else None,
        timezone=BEIJING.key,
        end_offset=1,
        exclusions=["0 0 * * 0,6", *(datetime(day.year, day.month, day.day, tzinfo=BEIJING) for day in holidays)],
    )


def dates_of(keys: dg.PartitionKeyRange, calendar: TradingCalendar) -> Span:
    return calendar.owned_by(Span(date.fromisoformat(keys.start), date.fromisoformat(keys.end)))


def dates_in_tags(tags: Mapping[str, str], calendar: TradingCalendar) -> Span | None:
    """Those that a run was started for."""
    first, last = (tags.get(end) or tags.get("dagster/partition") for end in _RANGE_TAGS)
    return dates_of(dg.PartitionKeyRange(first, last), calendar) if first and last else None
