"""From parsed frames to the vendor and market tables."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from csi_pipeline.metrics.inputs import merge_input_rows
from csi_pipeline.spans import ALL_TIME, Span, bounding_range
from csi_pipeline.steps.reader import Reader
from csi_pipeline.steps.step import Step
from csi_pipeline.tables import INPUT_TABLES
from csi_pipeline.tables.model import Table
from csi_pipeline.tables.schemas import schema_of
from csi_pipeline.warehouse.source_files import SourceFile, find_source_files, overlapping

_ROWS_AT_ONCE = 1_500_000


def parsed_rows(reader: Reader, table: Table, sources: list[SourceFile], span: Span, *columns: str) -> pl.DataFrame:
    schema = schema_of(table.columns)

    def read(paths: list[Path]) -> pl.DataFrame:
        rows = pl.scan_parquet(paths, schema=schema, glob=False) if paths else pl.LazyFrame(schema=schema)
        return (
            (rows.filter(pl.col(table.date).is_between(*span)) if table.date else rows)
            .select(columns or table.names)
            .collect()
        )

    def is_readable(source: SourceFile) -> bool:
        try:
            read([source.parquet(reader.home)])
        except (OSError, pl.exceptions.PolarsError):
            return False
        return True

    paths = [source.parquet(reader.home) for source in sources]
    try:
        return read(paths)
    except (OSError, pl.exceptions.PolarsError):
        reader.restore_frames([source for source in sources if not is_readable(source)])
        return read(paths)


def _current_files(reader: Reader, table: Table, span: Span) -> list[SourceFile]:
    where = f"status = 'loaded' AND table_name = '{table.name}' AND {overlapping(span)}"
    return sorted(find_source_files(reader.db, where), key=lambda source: source.rank)


def _rows(table: Table, reader: Reader, span: Span) -> pl.DataFrame:
    sources = _current_files(reader, table, span)
    priorities = {source.source_id: source.priority or 0 for source in sources}
    return merge_input_rows(table, parsed_rows(reader, table, sources, span), priorities)


@dataclass(frozen=True)
class _InputStep(Step):
    def chunks(self, reader: Reader, spans: list[Span]) -> list[Span]:
        if self.table.date is None or self.table.scd_key:
            return (
                [ALL_TIME]
                if _current_files(reader, self.table, ALL_TIME) or reader.extent(self.table, ALL_TIME)
                else []
            )
        return [chunk for span in spans for chunk in self._split(reader, span)]

    def _split(self, reader: Reader, span: Span) -> list[Span]:
        sources = _current_files(reader, self.table, span)
        covered = [source.dates for source in sources] + list(filter(None, [reader.extent(self.table, span)]))
        whole = covered and span.overlap(bounding_range(covered))
        return _halved(whole, sources) if whole else []


def _halved(span: Span, sources: list[SourceFile]) -> list[Span]:
    """Halve a span until its rows fit in memory, taking each file's rows as spread evenly over its dates."""
    inside = [(source, part) for source in sources if (part := source.dates.overlap(span))]
    rows = sum((source.row_count or 0) * part.length / source.dates.length for source, part in inside)
    if rows <= _ROWS_AT_ONCE or span.length == 1:
        return [span]
    halves = span.chunks(-(-span.length // 2))
    return [chunk for half in halves for chunk in _halved(half, [source for source, _ in inside])]


STEPS = tuple(_InputStep(table, partial(_rows, table), {}, (), has_independent_chunks=True) for table in INPUT_TABLES)
