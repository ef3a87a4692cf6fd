"""One run, however it was started: read the new files, recompute, publish."""

import shutil
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import duckdb

from csi_pipeline.delivery.archive import Archive
from csi_pipeline.flow.fetched_calendar import update_fetched_calendar
from csi_pipeline.flow.intake import Intake, Progress
from csi_pipeline.flow.kept_rows import delete_unused_frames, describe_dropped_rows
from csi_pipeline.flow.layouts import archive_layouts, restore_layouts
from csi_pipeline.flow.observer import Observer, RunOutcome
from csi_pipeline.flow.partitions.pending_materializations import add_pending_materializations
from csi_pipeline.flow.reconcile import reconcile_journal, save_seen_entries
from csi_pipeline.flow.refresh import mark_changed_methods, refresh
from csi_pipeline.flow.rereading import reread_outdated_files
from csi_pipeline.flow.up_to_date import mark_dirty, mark_up_to_date
from csi_pipeline.flow.withdrawals.apply import apply_withdrawals, record_setting_ids
from csi_pipeline.health import damage
from csi_pipeline.health.assessment import assess_health, open_last_publication
from csi_pipeline.health.drift import seen_entries_file
from csi_pipeline.health.failures import record_success
from csi_pipeline.home import Home
from csi_pipeline.report import write_report
from csi_pipeline.spans import ALL_TIME, Span
from csi_pipeline.steps.holidays import record_holidays
from csi_pipeline.steps.reader import Reader
from csi_pipeline.tables import TABLES
from csi_pipeline.tables.kinds import KINDS
from csi_pipeline.trading_calendar import now
from csi_pipeline.warehouse import stale_ranges
from csi_pipeline.warehouse.etfs import record_etfs
from csi_pipeline.warehouse.publish import bump_version, publish
from csi_pipeline.warehouse.published import latest_publication, open_published, read_version
from csi_pipeline.warehouse.schema import Connection, count_deliveries_read, read_info
from csi_pipeline.warehouse.source_files import (
    ARCHIVE_DATE,
    SourceFile,
    find_source_files,
    one_of,
    overlapping,
)
from csi_pipeline.warehouse.writer import Connect, connect_directly, open_warehouse, restore_interruptions, writer_lock


@dataclass(frozen=True)
class RunRequest:
    """Work to do on top of catching up, which every run does."""

    nodes: frozenset[str] = frozenset()  # to be made again on `dates`, stale or not
    dates: Span = ALL_TIME
    from_scratch: bool = False


def run(
    home: Home, observer: Observer | None = None, request: RunRequest | None = None, connect: Connect = connect_directly
) -> RunOutcome:
    observer, request, archive = observer or Observer(), request or RunRequest(), Archive(home.archive)
    with restore_interruptions(), writer_lock(home, waiting=lambda: observer.progress("waiting for another run", 0, 1)):
        mark_dirty(home)
        shutil.rmtree(f"{home.warehouse}.tmp", ignore_errors=True)  # where a killed run spilled
        if request.from_scratch:
            _delete_warehouse(home)
        with open_warehouse(home, connect) as db:
            notes, missing, read_before = _prepare_archive(db, home, archive, request.from_scratch)
            intake = Intake(db, home, archive)
            reader = Reader(db, home, intake.restore_frames)
            mark_changed_methods(reader)
            record_holidays(reader)
            record_etfs(db, home.settings.etfs)
            read, journal = _read_files(db, home, intake, request, partial(observer.progress, "reading"))
            if any(source.delivery <= read_before for source in read):
                notes += describe_dropped_rows(db, home)
            for note in notes:
                observer.log(note)
            failed = refresh(reader, observer)
            has_changes, version = bump_version(db, home), read_version(db)
        if has_changes:
            observer.progress("publishing", 0, 1)
            publish(home, version)
        if not failed:
            record_success(home)
            if request.from_scratch:
                damage.record_findings(home, damage.TABLES, [])
        unreadable = missing | intake.damaged | {source.sha256 for source in read if source.status == "unreadable"}
        with open_published(home) as db:
            outcome = RunOutcome(read, failed, assess_health(db, home), notes, unreadable)
            if stale_ranges.REPORT in request.nodes or not _is_newer(home.report, latest_publication(home)):
                _write_report(db, home, observer, outcome)
            observer.published(db, outcome)
        if not outcome.failed:
            mark_up_to_date(home, journal)
    return outcome


def _delete_warehouse(home: Home) -> None:
    """The publication and the parsed frames stay, since they have the rows of any file that cannot be read again."""
    with open_last_publication(home) as published:
        has_publication = published is not None
    if not has_publication and home.warehouse.exists():
        with suppress(duckdb.Error):
            with connect_directly(home.warehouse) as db:
                was_published, version = "published_at" in read_info(db), read_version(db)
            if was_published:
                publish(home, version)
    home.warehouse.unlink(missing_ok=True)


def _prepare_archive(db: Connection, home: Home, archive: Archive, thorough: bool) -> tuple[list[str], set[str], int]:
    """Returns notes on repairs, the SHA-256 of each loaded file that is missing, and the deliveries read so far."""
    is_new_to_home = not seen_entries_file(home).exists()
    with open_last_publication(home) as published:
        # The publication has read more if the work database is new, or was restored from an older backup.
        tables = published if published and count_deliveries_read(published) > count_deliveries_read(db) else db
        notes, missing = reconcile_journal(home, archive, tables, thorough)
        if is_new_to_home:
            notes += restore_layouts(home, archive)
        archive_layouts(home, archive, read_before := count_deliveries_read(tables))
        record_setting_ids(tables, home, archive)
    save_seen_entries(home, archive)
    update_fetched_calendar(home, archive)
    return notes, missing, read_before


def _read_files(
    db: Connection, home: Home, intake: Intake, request: RunRequest, progress: Progress
) -> tuple[list[SourceFile], str]:
    """Returns the files read, and the fingerprint of a journal all of whose entries the tables now follow."""
    read = apply_withdrawals(db, intake, progress) + reread_outdated_files(db, intake, home, progress)
    journal = intake.archive.fingerprint()  # first, so that an entry made meanwhile leaves the home out of date
    read += intake.read_new(progress)
    record_setting_ids(db, home, intake.archive)
    read += apply_withdrawals(db, intake, progress)
    save_seen_entries(home, intake.archive)
    read += _redo_requested_nodes(db, home, intake, request, progress)
    if request.from_scratch:
        delete_unused_frames(db, home)
    return read, journal


def _redo_requested_nodes(
    db: Connection, home: Home, intake: Intake, request: RunRequest, progress: Progress
) -> list[SourceFile]:
    stale_ranges.mark_stale(db, request.nodes & {stale_ranges.ARCHIVE, *TABLES}, [request.dates])
    if stale_ranges.ARCHIVE in request.nodes:
        dated = f"{ARCHIVE_DATE} BETWEEN DATE '{request.dates.first}' AND DATE '{request.dates.last}'"
        copies = {source.sha256 for source in find_source_files(db, dated)}
        intake.damaged |= {sha256 for sha256 in copies if not intake.archive.is_intact(sha256)}
        damage.record_damaged_copies(home, intake.damaged)
    if kinds := {kind for kind in KINDS if stale_ranges.parsed_node(kind) in request.nodes}:
        where = f"({one_of('kind', kinds)} OR status = 'refused') AND {overlapping(request.dates)}"
        return intake.read_again(where, progress)
    return []


def _is_newer(path: Path, than: Path) -> bool:
    return path.exists() and path.stat().st_mtime_ns >= than.stat().st_mtime_ns


def _write_report(db: Connection, home: Home, observer: Observer, outcome: RunOutcome) -> None:
    observer.progress(stale_ranges.REPORT, 0, 1)
    try:
        with restore_interruptions():
            write_report(db, home, home.report, health=outcome.health, template_cache=home.work / "templates")
    except Exception as error:  # the figures are published already
        outcome.failed[stale_ranges.REPORT] = f"{type(error).__name__}: {error}"
    else:
        today = now().date()
        add_pending_materializations(home, stale_ranges.REPORT, [Span(today, today)])
        observer.materialised(stale_ranges.REPORT, {home.calendar.owner(today): 1})
