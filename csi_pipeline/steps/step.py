"""A step fills one table for a span of dates, and knows which dates a change to each input reaches."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from csi_pipeline.spans import ALL_TIME, DAY, Span, covering
from csi_pipeline.steps.reader import Reader
from csi_pipeline.tables.model import Table

Reach = Callable[[Reader, Span], Span]


@dataclass(frozen=True)
class Step:
    table: Table
    compute: Callable[[Reader, Span], pl.DataFrame]
    inputs: Mapping[Table, Reach]
    rows_from: tuple[Table, ...]  # it has rows only where one of these has
    settings: tuple[str, ...] = ()  # of csi.toml, or "holidays"; changing one recomputes the table
    revision: int = 1  # raise it when the results change, and the next run recomputes the table
    chunk_days: int = 183
    matters: Callable[[Reader, Span], bool] | None = None  # of a history: whether a change on these days can alter it

    def pieces(self, reader: Reader, spans: list[Span]) -> list[Span]:
        """The spans to compute in turn: those with any rows, old or new, and small enough to bound memory."""
        tables = (*self.rows_from, self.table)
        if self.table.holds_per:  # a history is small, and is computed whole
            is_touched = self.matters is None or any(self.matters(reader, span) for span in spans)
            return [ALL_TIME] if is_touched and any(reader.extent(table, ALL_TIME) for table in tables) else []
        pieces: list[Span] = []
        for span in spans:
            if extents := [extent for table in tables if (extent := reader.extent(table, span))]:
                pieces += covering(extents).chunks(self.chunk_days)
        if len(pieces) > 2:
            pieces = [piece for piece in pieces if any(reader.extent(table, piece) for table in tables)]
        return pieces


def same_days(reader: Reader, span: Span) -> Span:
    return span


def onward(reader: Reader, span: Span) -> Span:
    return Span(span.first, ALL_TIME.last)


def all_days(reader: Reader, span: Span) -> Span:
    return ALL_TIME


def days_later(days: int) -> Reach:
    return lambda reader, span: span.widened(after=days)


def to_month_end(reader: Reader, span: Span) -> Span:
    in_next_month: date = span.last.replace(day=28) + timedelta(days=4)
    return Span(span.first, in_next_month.replace(day=1) - DAY)


def of_history(table: Table, compute: Callable[[Reader], pl.DataFrame], *inputs: Table, revision: int = 1) -> Step:
    """A history is small and is computed whole. Comparing it with what was stored finds the days affected."""
    return Step(
        table, lambda reader, span: compute(reader), dict.fromkeys(inputs, same_days), inputs, revision=revision
    )


def of_days(
    table: Table,
    compute: Callable[[Reader, Span], pl.DataFrame],
    *inputs: Table,
    reach: Reach = same_days,
    revision: int = 1,
) -> Step:
    """The first input gives the rows, and has `reach`."""
    return Step(table, compute, dict.fromkeys(inputs, same_days) | {inputs[0]: reach}, inputs[:1], revision=revision)
