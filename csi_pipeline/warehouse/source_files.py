"""`meta.source_files`: what became of each file, and which version of it is the current one."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from operator import attrgetter
from pathlib import Path
from typing import Protocol

import polars as pl

from csi_pipeline.home import Home
from csi_pipeline.spans import ALL_TIME, Span
from csi_pipeline.tables.kinds import KINDS_OF_EXPORTS
from csi_pipeline.tables.meta import SOURCE_FILES
from csi_pipeline.tables.schemas import schema_of
from csi_pipeline.warehouse import stale_ranges
from csi_pipeline.warehouse.schema import Connection, sql_literal
from csi_pipeline.warehouse.scope import record_change
from csi_pipeline.warehouse.slices import register_frame

# The dates under which a file shows in the raw archive, and in its parsed asset.
ARCHIVE_DATE = "coalesce(file_date, last_date, received_at::DATE)"
FIRST_DATE, LAST_DATE = f"coalesce(first_date, {ARCHIVE_DATE})", f"coalesce(last_date, {ARCHIVE_DATE})"


@dataclass(frozen=True)
class SourceFile:
    source_id: str
    delivery: int
    received_at: datetime
    sha256: str
    archive_path: str
    path: str
    file_name: str
    status: str
    message: str | None = None
    kind: str | None = None
    table_name: str | None = None
    feed: str | None = None
    slot: str | None = None
    priority: int | None = None
    file_date: date | None = None
    first_date: date | None = None
    last_date: date | None = None
    row_count: int | None = None
    may_be_periods: bool = field(default=False, compare=False)  # not stored: known only of a file just read

    @property
    def archive_date(self) -> date:
        return self.file_date or self.last_date or self.received_at.date()

    @property
    def dates(self) -> Span:
        return Span(self.first_date or self.archive_date, self.last_date or self.archive_date)

    @property
    def rank(self) -> tuple[int, date, int, str]:
        """Where files overlap, the last in this order wins."""
        return self.priority or 0, self.file_date or self.received_at.date(), self.delivery, self.path

    def parquet(self, home: Home) -> Path:
        return home.parsed / str(self.kind) / str(self.archive_date) / f"{self.source_id}.parquet"


class WithdrawalLookup(Protocol):
    def find(self, sha256: str, path: str, delivery: int) -> object | None: ...


def find_source_files(db: Connection, where: str) -> list[SourceFile]:
    columns = ", ".join(SOURCE_FILES.names)
    rows = db.execute(f"SELECT {columns} FROM meta.source_files WHERE {where} ORDER BY delivery, path").fetchall()
    return [SourceFile(*row) for row in rows]


def overlapping(span: Span) -> str:
    return f"{FIRST_DATE} <= DATE '{span.last}' AND {LAST_DATE} >= DATE '{span.first}'"


def one_of(column: str, values: Collection[str] | Collection[int]) -> str:
    listed = ", ".join(sql_literal(value) if isinstance(value, str) else str(value) for value in values)
    return f"{column} IN ({listed})" if values else "false"


def record_source_files(db: Connection, read: list[SourceFile], withdrawals: WithdrawalLookup) -> None:
    """Store the files of some deliveries, in place of any earlier reading, and mark what they make stale."""
    deliveries = {source.delivery for source in read}
    earlier = find_source_files(db, one_of("delivery", deliveries))
    slots = {source.slot for source in (*read, *earlier) if source.slot}
    exports = {source.sha256 for source in (*read, *earlier) if source.kind in KINDS_OF_EXPORTS}
    affected = f"{one_of('delivery', deliveries)} OR {one_of('slot', slots)} OR {one_of('sha256', exports)}"
    before = find_source_files(db, affected)
    after = _with_current_versions(
        [source for source in before if source.delivery not in deliveries] + read, withdrawals
    )
    db.execute(f"DELETE FROM meta.source_files WHERE {affected}")
    schema = schema_of(SOURCE_FILES.columns)
    with register_frame(
        db, pl.DataFrame({name: [getattr(source, name) for source in after] for name in schema}, schema)
    ):
        db.execute("INSERT INTO meta.source_files BY NAME FROM incoming")
    record_change(db, SOURCE_FILES, [ALL_TIME])

    was_loaded, is_loaded = ({source for source in part if source.status == "loaded"} for part in (before, after))
    stale = defaultdict(list)
    for source in (was_loaded ^ is_loaded) | {source for source in is_loaded if source.delivery in deliveries}:
        stale[stale_ranges.parsed_node(str(source.kind))].append(source.dates)
        stale[str(source.table_name)].append(source.dates)
        if not source.row_count:
            stale_ranges.mark_stale(db, [str(source.table_name)], [source.dates], stale_ranges.EMPTY_FILE)
    stale[stale_ranges.ARCHIVE] = [Span(source.archive_date, source.archive_date) for source in read]
    for node, spans in stale.items():
        stale_ranges.mark_stale(db, [node], spans)


def _with_current_versions(sources: list[SourceFile], withdrawals: WithdrawalLookup) -> list[SourceFile]:
    order = attrgetter("delivery", "path")
    withdrawn, ordered = [], []
    for source in sorted(sources, key=order):
        if withdrawals.find(source.sha256, source.path, source.delivery):
            withdrawn.append(replace(source, status="withdrawn"))
        else:
            ordered.append(source)
    current = {source.slot: source for source in ordered if source.kind}
    # An export that is loaded again with other options replaces all that it gave before, in whichever table.
    last_reading = {(source.sha256, source.path): source.delivery for source in sorted(current.values(), key=order)}
    last_flag = {source.slot: source.delivery for source in ordered if source.status == "flag"}
    result = []
    for source in ordered:
        if source.kind:
            is_reloaded = source.kind in KINDS_OF_EXPORTS and source.delivery < last_reading.get(
                (source.sha256, source.path), 0
            )
            is_current = current[source.slot] is source and not is_reloaded
            source = replace(source, status="loaded" if is_current else "superseded")
        elif source.status == "refused" and source.slot in current:
            # The flags so far vouch for an earlier version, so this one's may still be on its way.
            newest_known = max(last_flag.get(source.slot, 0), current[source.slot].delivery)
            if source.delivery > newest_known:
                source = replace(
                    source, status="waiting", message=f"its own .flg has not arrived yet: {source.message}"
                )
        result.append(source)
    return sorted([*result, *withdrawn], key=order)
