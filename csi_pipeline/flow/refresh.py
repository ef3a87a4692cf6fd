"""Working off the ledger: recompute what is stale, upstream first, and say which partitions that filled."""

import traceback
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable
from datetime import date

import duckdb

from csi_pipeline.flow.observer import Observer
from csi_pipeline.health.checks import run_checks
from csi_pipeline.spans import ALL_TIME, Span, joined
from csi_pipeline.steps import STEPS
from csi_pipeline.steps.inputs import parsed_rows
from csi_pipeline.steps.reader import Reader
from csi_pipeline.steps.step import Step
from csi_pipeline.tables.kinds import KINDS
from csi_pipeline.tables.meta import STALE
from csi_pipeline.tables.model import Table
from csi_pipeline.trading_calendar import now
from csi_pipeline.warehouse import ledger
from csi_pipeline.warehouse.schema import info, set_info
from csi_pipeline.warehouse.slices import NEAR_DAYS, between, note_change, replace_slice
from csi_pipeline.warehouse.sources import ARCHIVE_DATE, find_sources, overlapping
from csi_pipeline.warehouse.writer import transaction

_MACHINE_FAULTS = (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException)


def mark_changed_methods(reader: Reader) -> None:
    """A table is stale throughout if its settings or its step's revision are not those that it was made with."""
    stored, home = info(reader.db), reader.home
    current = vars(home.settings) | {"holidays": home.calendar.fingerprint}
    methods = {step.table.name: repr([step.revision, *(current[name] for name in step.settings)]) for step in STEPS}
    if changed := {name: method for name, method in methods.items() if stored.get(f"method:{name}") != method}:
        with transaction(reader.db):
            for name, method in changed.items():
                if "deliveries_read" in stored:
                    ledger.mark(reader.db, name, [ALL_TIME])
                set_info(reader.db, f"method:{name}", method)


def refresh(reader: Reader, observer: Observer) -> dict[str, str]:
    """Returns the cause of each table that failed. Those, and what depends on them, stay in the ledger."""
    db, failed = reader.db, {}
    blocked: set[Table] = set()
    stale = ledger.pending_nodes(db)
    if stale:
        note_change(db, STALE, [ALL_TIME])
    for node, kind in {ledger.ARCHIVE: None, **{ledger.parsed_node(kind): kind for kind in KINDS}}.items():
        if node in stale:
            spans = _whole_partitions(reader, ledger.pending(db, node)[ledger.ITS_OWN])
            counts = (_parsed_counts(reader, kind, span) if kind else _archive_counts(reader, span) for span in spans)
            _finish(reader, observer, node, [count for part in counts for count in part])
    for step in STEPS:
        if blocked & set(step.inputs):
            blocked.add(step.table)
        elif step.table.name in stale:
            try:
                _recompute(reader, observer, step)
            except _MACHINE_FAULTS:
                raise
            except Exception as error:  # the other tables are still worth publishing
                failed[step.table.name] = f"{type(error).__name__}: {error}"
                blocked.add(step.table)
                observer.log(traceback.format_exc())
            stale = ledger.pending_nodes(db)
    return failed


def _recompute(reader: Reader, observer: Observer, step: Step) -> None:
    db, table = reader.db, step.table
    causes = ledger.pending(db, table.name)
    reaches = {source.name: reach for source, reach in step.inputs.items()}
    stale = [
        reaches[cause](reader, span) if cause in reaches else span
        for cause, spans in causes.items()
        for span in joined(spans, NEAR_DAYS)
    ]
    pieces = step.pieces(reader, joined(stale, NEAR_DAYS))
    rewritten: list[date] = []
    for done, piece in enumerate(pieces):
        observer.progress(table.name, done, len(pieces))
        rows = step.compute(reader, piece)
        with transaction(db):
            replaced = replace_slice(db, table, piece, rows)
            run_checks(db, table, piece)
            for dependent in (other for other in STEPS if table in other.inputs):
                ledger.mark(
                    db, dependent.table.name, replaced.changed + causes.get(ledger.EMPTY_FILE, []), cause=table.name
                )
        rewritten += replaced.rewritten
        del rows  # before the next chunk is computed

    if table.date is None:
        counts = db.execute(f"SELECT DATE '{now().date()}', count(*) FROM {table.name} HAVING count(*) > 0").fetchall()
    else:
        # A history is computed whole, so only its changes are news. Other tables report every day asked for.
        shown = causes.get(ledger.ITS_OWN, []) if table.holds_per else stale
        spans = _whole_partitions(reader, [*shown, *(Span(day, day) for day in rewritten)]) if pieces else []
        counts = _row_counts(reader, table, spans) if spans else []
    _finish(reader, observer, table.name, [*counts, *((day, 0) for day in rewritten)])


def _finish(reader: Reader, observer: Observer, node: str, counts: list[tuple[date, int]]) -> None:
    by_partition: Counter[date] = Counter()
    today = now().date()
    for day, count in counts:
        if day <= today:
            by_partition[reader.home.calendar.owner(day)] += count
    if by_partition:
        observer.materialised(node, dict(sorted(by_partition.items())))
    ledger.clear(reader.db, node)


def _whole_partitions(reader: Reader, spans: Iterable[Span]) -> list[Span]:
    calendar, today = reader.home.calendar, now().date()
    owners = (
        Span(calendar.owner(span.first), calendar.owner(min(span.last, today))) for span in spans if span.first <= today
    )
    return joined(map(calendar.owned_by, owners))


def _row_counts(reader: Reader, table: Table, spans: list[Span]) -> list[tuple[date, int]]:
    around = between(str(table.date), Span(spans[0].first, spans[-1].last))
    counts = reader.db.execute(
        f'SELECT "{table.date}", count(*) FROM {table.name} WHERE {around} GROUP BY 1'
    ).fetchall()
    return [(day, count) for day, count in counts if day <= spans[bisect_right(spans, (day, date.max)) - 1].last]


def _archive_counts(reader: Reader, span: Span) -> list[tuple[date, int]]:
    query = (
        f"FROM (SELECT {ARCHIVE_DATE} AS day, count(*) FROM meta.source_files GROUP BY 1) WHERE {between('day', span)}"
    )
    return reader.db.execute(query).fetchall()


def _parsed_counts(reader: Reader, kind: str, span: Span) -> list[tuple[date, int]]:
    table = KINDS[kind]
    sources = find_sources(reader.db, f"status = 'loaded' AND kind = '{kind}' AND {overlapping(span)}")
    counts = [(source.dates.first, source.row_count or 0) for source in sources if source.dates.length == 1]
    if longer := [source for source in sources if source.dates.length > 1]:
        counts += parsed_rows(reader, table, longer, span, str(table.date)).to_series().value_counts().rows()
    return counts
