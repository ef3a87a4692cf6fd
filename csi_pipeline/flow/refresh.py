"""Incremental recomputation: redo the stale dates of each table, upstream first, and report the partitions filled."""

import traceback
from concurrent.futures import Future
from datetime import date

import duckdb
import polars as pl

from csi_pipeline.flow.observer import Observer
from csi_pipeline.flow.partitions.counts import count_partition_rows, expand_to_partitions
from csi_pipeline.flow.partitions.pending_materializations import add_pending_materializations
from csi_pipeline.health.checks import run_checks
from csi_pipeline.metrics.threads import open_thread_pool
from csi_pipeline.spans import ALL_TIME, Span
from csi_pipeline.steps import STEPS
from csi_pipeline.steps.reader import Reader
from csi_pipeline.steps.step import Step
from csi_pipeline.steps.work import plan_work
from csi_pipeline.tables.meta import STALE
from csi_pipeline.tables.model import Table
from csi_pipeline.tables.schemas import complete
from csi_pipeline.trading_calendar import now
from csi_pipeline.warehouse import stale_ranges
from csi_pipeline.warehouse.schema import Connection, read_info, sql_literal
from csi_pipeline.warehouse.scope import Stocks, record_change
from csi_pipeline.warehouse.slices import replace_slice
from csi_pipeline.warehouse.writer import restore_interruptions, transaction

_MIN_DAYS_FOR_CHECKPOINT = 251  # a table with fewer days rewritten frees too little space to be worth one
_MACHINE_ERRORS = (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException)


def mark_changed_methods(reader: Reader) -> None:
    """A table is stale throughout if its settings or its step's revision are not those that it was made with."""
    stored, home = read_info(reader.db), reader.home
    current = vars(home.settings) | {"holidays": home.calendar.fingerprint}
    methods = {step.table.name: repr([step.revision, *(current[name] for name in step.settings)]) for step in STEPS}
    if changed := {name: method for name, method in methods.items() if stored.get(f"method:{name}") != method}:
        with transaction(reader.db):
            if "deliveries_read" in stored:
                stale_ranges.mark_stale(reader.db, changed, [ALL_TIME])
            rows = ", ".join(
                f"({sql_literal(f'method:{name}')}, {sql_literal(method)})" for name, method in changed.items()
            )
            reader.db.execute(f"""DELETE FROM meta.info WHERE name IN (SELECT col0 FROM (VALUES {rows}));
                INSERT INTO meta.info VALUES {rows}""")


def refresh(reader: Reader, observer: Observer) -> dict[str, str]:
    """Returns the cause of each table that failed. Those, and what depends on them, stay stale."""
    db, failed = reader.db, {}
    blocked: set[Table] = set()
    stale = stale_ranges.read_stale_nodes(db)
    if stale:
        record_change(db, STALE, [ALL_TIME])
    for node in stale - {step.table.name for step in STEPS}:  # the archive and parsed files are made already
        made = stale_ranges.find_dates(stale_ranges.read_changes(db, node), stale_ranges.NO_UPSTREAM)
        add_pending_materializations(reader.home, node, made)
        stale_ranges.clear_stale(db, node)
    for step in STEPS:
        if blocked & set(step.inputs):
            blocked.add(step.table)
        elif step.table.name in stale:
            try:
                with restore_interruptions():
                    _recompute(reader, observer, step)
            except _MACHINE_ERRORS:
                raise
            except Exception as error:  # the other tables are still worth publishing
                failed[step.table.name] = f"{type(error).__name__}: {error}"
                blocked.add(step.table)
                observer.log(traceback.format_exc())
            stale = stale_ranges.read_stale_nodes(db)
    return failed


def _recompute(reader: Reader, observer: Observer, step: Step) -> None:
    db, table = reader.db, step.table
    changes = stale_ranges.read_changes(db, table.name)
    stale, chunks = plan_work(step, reader, changes)
    rewritten = _fill_chunks(db, observer, step, chunks, stale_ranges.find_dates(changes, stale_ranges.EMPTY_FILE))
    if len(chunks) > 1 and len(rewritten) >= _MIN_DAYS_FOR_CHECKPOINT:
        db.execute("CHECKPOINT")  # which merges the chunks' last row groups, so that the next table can use their space

    # A history is computed whole, so it reports only its changes. Other tables report every day requested.
    requested = stale_ranges.find_dates(changes, stale_ranges.NO_UPSTREAM) if table.scd_key else stale
    reported = [*requested, *(Span(day, day) for day in rewritten)] if chunks else []
    if reported:
        add_pending_materializations(reader.home, table.name, reported)
    if counts := _count_reported_rows(reader, table, reported, rewritten) if chunks else {}:
        observer.materialised(table.name, counts)
    stale_ranges.clear_stale(db, table.name)


def _fill_chunks(
    db: Connection, observer: Observer, step: Step, chunks: list[tuple[Reader, Span]], empty_files: list[Span]
) -> list[date]:
    """Returns the days rewritten. Writing has its own thread, as neither it nor computing keeps all cores busy."""
    writes: list[Future[list[date]]] = []

    def wait_for_write() -> None:
        if writes:
            writes[-1].result()

    with db.cursor() as writer, open_thread_pool(1) as thread:
        writer.execute("SET enable_progress_bar = false")
        for done, (reader, chunk) in enumerate(chunks):
            observer.progress(step.table.name, done, len(chunks))
            if not step.has_independent_chunks:
                wait_for_write()
            # `replace_slice` would do this too, but the step's working columns must not stay in memory until then.
            rows = complete(step.table.stored, step.compute(reader, chunk))
            wait_for_write()
            writes.append(thread.submit(_write_chunk, writer, step.table, chunk, rows, reader.stocks, empty_files))
            del rows  # so that they are freed once they are written
        return [day for write in writes for day in write.result()]


def _write_chunk(
    db: Connection, table: Table, chunk: Span, rows: pl.DataFrame, stocks: Stocks, empty_files: list[Span]
) -> list[date]:
    with transaction(db):
        replaced = replace_slice(db, table, chunk, rows, stocks)
        if replaced.rewritten or not stocks:
            run_checks(db, table, chunk)
        dependents = [other.table.name for other in STEPS if table in other.inputs]
        stale_ranges.mark_stale(db, dependents, replaced.changed, table.name, replaced.stocks)
        stale_ranges.mark_stale(db, dependents, empty_files, table.name)
    return replaced.rewritten


def _count_reported_rows(reader: Reader, table: Table, reported: list[Span], rewritten: list[date]) -> dict[date, int]:
    calendar, today = reader.home.calendar, now().date()
    if table.date is None:
        [(count,)] = reader.db.execute(f"SELECT count(*) FROM {table.name}").fetchall()
        return {calendar.owner(today): count} if count else {}
    spans = expand_to_partitions(calendar, reported, Span(ALL_TIME.first, today))
    emptied = {calendar.owner(day): 0 for day in rewritten if day <= today}
    return dict(sorted((emptied | count_partition_rows(reader.db, calendar, table.name, spans)).items()))
