"""Holidays that the calendar does not list yet."""

from csi_pipeline.tables.derived.common import daily

ASSUMED_HOLIDAYS = daily(
    "assumed_holidays",
    "One weekday past the calendar's end that is taken for a holiday: no feed has data for it, while later days do.",
    "推定休市日（交易日历尚未覆盖）",
    (),
)
