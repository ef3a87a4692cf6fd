"""Cuts a table's rows into one vendor file a day."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import polars as pl

from csi_pipeline.demo.vendor_text import vendor_text
from csi_pipeline.tables.model import Table


class DailyFile(NamedTuple):
    day: date
    name: str
    data: bytes


def daily_files(table: Table, suffix: str, rows: pl.DataFrame, day_column: str | None = None) -> Iterator[DailyFile]:
    """`YYYYMMDD<suffix>.txt` for each day. All days are formatted at once, which is many times quicker."""
    days = pl.col(day_column or str(table.date))
    ordered = rows.sort(days, maintain_order=True)
    lines = vendor_text(table, ordered).splitlines(keepends=True)
    start = len(table.fields) + 1
    header = lines[:start]
    for day, count in ordered.group_by(days, maintain_order=True).len().iter_rows():
        yield DailyFile(day, f"{day:%Y%m%d}{suffix}.txt", b"".join(header + lines[start : start + count]))
        start += count
