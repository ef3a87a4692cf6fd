"""A step fills one table for a span of dates, and knows which dates a change to each input affects."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta

import polars as pl

from csi_pipeline.spans import ALL_TIME, DAY, Span, bounding_range
from csi_pipeline.steps.reader import Reader
from csi_pipeline.tables.derived.listings import CODE_CHANGES, LISTINGS
from csi_pipeline.tables.model import Table

# From the dates on which an input changed, to the dates of the step's table that must be recomputed.
DateDependency = Callable[[Reader, Span], Span]


@dataclass(frozen=True)
class Step:
    table: Table
    compute: Callable[[Reader, Span], pl.DataFrame]
    inputs: Mapping[Table, DateDependency]
    rows_from: tuple[Table, ...]  # it has rows only where one of these has
    settings: tuple[str, ...] = ()  # of csi.toml, or "holidays"; changing one recomputes the table
    revision: int = 1  # raise it when the results change, and the next run recomputes the table
    chunk_days: int = 183
    chunk_rows: int = 200_000  # neighbouring chunks are joined while they have fewer rows than this
    has_independent_chunks: bool = False  # none reads another's results, so one is computed while the last is written
    # For a history: whether a change on these days can alter it.
    is_affected: Callable[[Reader, Span], bool] | None = None
    # The inputs in which one company's rows affect only that company's results.
    by_stock: tuple[Table, ...] = ()
    # The days on which such rows affect other companies after all.
    cross_stock_days: Callable[[Reader, Span], Iterable[date]] | None = None

    def chunks(self, reader: Reader, spans: list[Span]) -> list[Span]:
        """The spans to compute in turn: those with any rows, old or new, and small enough to bound memory."""
        tables = (*self.rows_from, self.table)
        if self.table.scd_key:  # a history is small, so all of it is computed
            is_touched = self.is_affected is None or any(self.is_affected(reader, span) for span in spans)
            return [ALL_TIME] if is_touched and any(reader.extent(table, ALL_TIME) for table in tables) else []
        chunks: list[Span] = []
        for span in spans:
            if extents := [extent for table in tables if (extent := reader.extent(table, span))]:
                chunks += bounding_range(extents).chunks(ALL_TIME.length if reader.stocks else self.chunk_days)
        return self._join_small_chunks(reader, chunks) if len(chunks) > 2 else chunks

    def _join_small_chunks(self, reader: Reader, chunks: list[Span]) -> list[Span]:
        """So that the cost follows the rows, not the days. Chunks without rows are dropped."""
        sources = (*self.rows_from, self.table)
        daily = {table for table in (*self.inputs, *sources) if table.date and not table.scd_key}
        counts = {table: reader.rows_in(table, chunks) for table in daily}
        result: list[Span] = []
        n_joined = self.chunk_rows
        for place, chunk in enumerate(chunks):
            if not any(counts[table][place] if table in counts else reader.extent(table, chunk) for table in sources):
                continue
            rows = sum(of_table[place] for of_table in counts.values())
            if n_joined + rows < self.chunk_rows and result[-1].last + DAY == chunk.first:
                result[-1], n_joined = Span(result[-1].first, chunk.last), n_joined + rows
            else:
                result, n_joined = [*result, chunk], rows
        return result


def same_days(reader: Reader, span: Span) -> Span:
    return span


def onward(reader: Reader, span: Span) -> Span:
    return Span(span.first, ALL_TIME.last)


def all_days(reader: Reader, span: Span) -> Span:
    return ALL_TIME


def days_later(days: int) -> DateDependency:
    return lambda reader, span: span.widened(after=days)


def to_month_end(reader: Reader, span: Span) -> Span:
    in_next_month: date = span.last.replace(day=28) + timedelta(days=4)
    return Span(span.first, in_next_month.replace(day=1) - DAY)


def full_refresh_step(
    table: Table, compute: Callable[[Reader], pl.DataFrame], *inputs: Table, revision: int = 1
) -> Step:
    """A history is small, so all of it is computed. Comparing it with what was stored finds the days affected."""
    return Step(
        table, lambda reader, span: compute(reader), dict.fromkeys(inputs, same_days), inputs, revision=revision
    )


def stock_by_stock(step: Step) -> Step:
    """For a step that never compares companies. A change to the links between codes still affects all."""
    inputs = (table for table in step.inputs if "security" in table.names and table not in (LISTINGS, CODE_CHANGES))
    return replace(step, by_stock=tuple(inputs))


def daily_step(
    table: Table,
    compute: Callable[[Reader, Span], pl.DataFrame],
    *inputs: Table,
    reach: DateDependency = same_days,
    revision: int = 1,
) -> Step:
    """The first input gives the rows, and a change to it affects the dates that `reach` returns."""
    dates = dict.fromkeys(inputs, same_days) | {inputs[0]: reach}
    return Step(table, compute, dates, inputs[:1], revision=revision, has_independent_chunks=True)
