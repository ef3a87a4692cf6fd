"""Reading enough of many daily series for a rolling window, and finding the windows that a change falls in."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from csi_pipeline.metrics.common import DATE
from csi_pipeline.polars_utils import build_keys
from csi_pipeline.spans import ALL_TIME, DAY, Span
from csi_pipeline.steps.reader import Reader
from csi_pipeline.tables.constants import WINDOW
from csi_pipeline.tables.model import Table
from csi_pipeline.warehouse.scope import between

_USUAL_LOOKBACK_DAYS, _LONG_LOOKBACK_DAYS = 400, 600


@dataclass(frozen=True)
class Series:
    sql: str
    entity: tuple[str, ...]  # the columns that stay the same throughout one series
    labels: tuple[str, ...]  # the columns that name it in the table of results
    counted_by: str = ""  # if only some rows give a return: a column that is true on those that surely do

    def read_with_history(self, reader: Reader, span: Span) -> pl.DataFrame:
        """The span's rows and a window's worth before, series by series in date order. It has `labels`, not `entity`.

        A series with too few recent rows, as after a suspension, is read further back.
        """
        # One number groups and sorts far faster than the entity's texts.
        unused = ", ".join(name for name in self.entity if name not in self.labels)
        columns = f"hash({', '.join(self.entity)}) AS series, *" + (f" EXCLUDE ({unused})" if unused else "")
        numbered = f"FROM (SELECT {columns} FROM ({self.sql}))"
        read = span.widened(before=_USUAL_LOOKBACK_DAYS)
        parts = [reader.query(f"{numbered} WHERE {between('trade_date', read)}")]
        seen = self._summarise(parts[0], span).filter(pl.col("last") >= span.first)
        wanted = seen.sort("label", "series").select("series").with_row_index("number")
        is_short = (pl.col("n_earlier") <= WINDOW) | (pl.col("first") > span.widened(before=366).first)
        for first in (span.widened(before=_LONG_LOOKBACK_DAYS).first, ALL_TIME.first):
            if (short := seen.filter(is_short)).is_empty():
                break
            read = Span(first, read.first - DAY)
            older = f"{numbered} SEMI JOIN wanted USING (series) WHERE {between('trade_date', read)}"
            parts.insert(0, reader.query(older, short.select("series")))
            both = pl.concat([short, self._summarise(parts[0], span)], how="diagonal")
            seen = both.group_by("series").agg(pl.min("first"), pl.sum("n_earlier"))
        rows = pl.concat(parts).rechunk()  # rows are picked much faster from one chunk
        places = rows.select("series", DATE).with_row_index().join(wanted, "series", maintain_order="left")
        keys = build_keys(places["number"].cast(pl.Int64).to_numpy(), places["trade_date"])
        return rows[places["index"][np.argsort(keys, kind="stable")]]

    def find_250_day_windows(self, reader: Reader, span: Span, results: Table) -> Span:
        """The end dates of the windows that contain the span: those stored, and those that it may have completed."""
        after, entity = f"trade_date > DATE '{span.last}'", ", ".join(self.entity)
        if not self._has_later_rows(reader, span):
            return span
        counts = self.counted_by or "true"
        last = reader.day(f"""
            SELECT max(day) FROM (
                SELECT coalesce((min(trade_date, {WINDOW + 1}) FILTER ({counts}))[{WINDOW + 1}], max(trade_date)) AS day
                FROM ({self.sql})
                SEMI JOIN (FROM ({self.sql}) WHERE NOT {after}) USING ({entity}) WHERE {after} GROUP BY {entity}
                UNION ALL SELECT max(trade_date) FROM {results.name} WHERE window_start <= DATE '{span.last}' + 31)""")
        return Span(span.first, max(span.last, last or span.last))

    def find_annual_windows(self, reader: Reader, span: Span, results: Table) -> Span:
        """The same, to a year after each series' next row: an early row also decides when it is a year old."""
        after, entity = f"trade_date > DATE '{span.last}'", ", ".join(self.entity)
        if not self._has_later_rows(reader, span):
            return span
        resumes = reader.day(f"""
            SELECT max(day) FROM (
                SELECT min(trade_date) AS day FROM ({self.sql})
                SEMI JOIN (FROM ({self.sql}) WHERE {between("trade_date", span)}) USING ({entity})
                WHERE {after} GROUP BY {entity})""")
        # Stored rows of a series that has lost its earliest days.
        labels = ", ".join(self.labels)
        too_young = reader.day(f"""
            SELECT max(trade_date) FROM {results.name} JOIN (
                SELECT {labels}, min(min(trade_date)) OVER (PARTITION BY {entity}) AS first
                FROM ({self.sql}) GROUP BY {entity}, {labels}) USING ({labels})
            WHERE trade_date < first + INTERVAL 1 YEAR""")
        return Span(span.first, max((resumes or span.last) + 366 * DAY, too_young or span.last))

    def _summarise(self, rows: pl.DataFrame, span: Span) -> pl.DataFrame:
        is_earlier = DATE.lt(span.first) & pl.col(self.counted_by) if self.counted_by else DATE.lt(span.first)
        days = rows.select("series", DATE, is_earlier=is_earlier, label=self.labels[0])
        return days.group_by("series").agg(
            pl.col("label").first(), first=DATE.min(), last=DATE.max(), n_earlier=pl.sum("is_earlier")
        )

    def _has_later_rows(self, reader: Reader, span: Span) -> bool:
        return bool(reader.db.execute(f"FROM ({self.sql}) WHERE trade_date > DATE '{span.last}' LIMIT 1").fetchall())
