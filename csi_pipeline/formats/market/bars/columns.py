"""The columns that bars may have, for vendors to give their own names to."""

from collections.abc import Mapping
from typing import Any

from csi_pipeline.formats.columns.layouts import Bars, Layout, extra
from csi_pipeline.tables.market import QUOTES
from csi_pipeline.tables.model import DOUBLE, INTEGER, TEXT, Column

COLUMNS = {
    "security": extra("security", TEXT),
    **{name: QUOTES[name] for name in ("trade_date", "name", "close", "prev_close", "total_return", "amount")},
    **{name: QUOTES[name] for name in ("total_shares", "float_shares")},
    # `change_rate` is a fraction. Unlike `total_return`, it may ignore a distribution.
    **{name: extra(name, DOUBLE) for name in ("open", "high", "low", "change", "change_rate", "volume")},
    "factor": extra("factor", DOUBLE),  # by which the prices have been multiplied
    "adjustment": extra("adjustment", INTEGER),  # 3 where there is none
}


def bars_layout(
    name: str,
    vendor: str,
    bars: Bars,
    headers: Mapping[str, str],
    *others: Column,
    one_of: tuple[str, ...] = ("close",),
    **options: Any,
) -> Layout:
    """`headers` gives each of COLUMNS the vendor's names for it, the likeliest first, with spaces between."""
    columns = {ours: COLUMNS[ours].field(*theirs.split()) for ours, theirs in headers.items()}
    return Layout(
        name,
        ("quotes", *options.pop("also_gives", ())),
        needs=tuple(columns.pop(ours) for ours in options.pop("needs", ("trade_date",))),
        one_of=tuple(columns.pop(ours) for ours in one_of),
        may_have=(*columns.values(), *others),
        vendor=vendor,
        bars=bars,
        **options,
    )
