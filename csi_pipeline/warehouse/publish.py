"""Publishing a copy of the warehouse by atomic rename, so that readers neither block a run nor see half of one.

A file that was once published is never written again, since no lock can show that nobody reads it.
"""

import os
import shutil
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from csi_pipeline import __version__
from csi_pipeline.files import read_state, retry_if_locked, sync, write_state
from csi_pipeline.home import Home
from csi_pipeline.trading_calendar import now
from csi_pipeline.warehouse.published import (
    Version,
    clear_old_copies,
    has_recorded_version,
    list_reader_copies,
    own_copy,
    read_recorded_version,
    read_version,
    record_file,
    retry_publication,
    waiting_file,
)
from csi_pipeline.warehouse.schema import Connection, read_info, set_info
from csi_pipeline.warehouse.writer import transaction

READERS_LOCK_FILES = os.name == "nt"
_FLUSHED_BYTES = 2**27
_KEPT_PUBLICATIONS = 5  # in meta.changes


def bump_version(db: Connection, home: Home) -> bool:
    """Number the changes made since the last publication. False if that publication is up to date."""
    stored = read_info(db)
    unnumbered = db.execute("SELECT count(*) FROM meta.changes WHERE publication IS NULL").fetchall()[0][0]
    if not unnumbered and _is_published(db, home):
        return False
    number = int(stored.get("publication", 0)) + 1
    with transaction(db):
        db.execute(f"UPDATE meta.changes SET publication = {number} WHERE publication IS NULL")
        db.execute(f"DELETE FROM meta.changes WHERE publication <= {number - _KEPT_PUBLICATIONS}")
        set_info(db, "publication", str(number))
        set_info(db, "published_at", now().isoformat(timespec="seconds"))
        set_info(db, "warehouse_id", stored.get("warehouse_id") or os.urandom(8).hex())
    db.execute("CHECKPOINT")
    return True


def publish(home: Home, version: Version) -> None:
    """Call this after `bump_version`, with the warehouse closed and the writer's lock still held."""
    started = time.perf_counter()
    for leftover in (home.work / "spare.duckdb", home.root / ".csi.duckdb.next.wal"):  # of release 0.1
        with suppress(OSError):
            leftover.unlink()
    _copy_atomically(home, waiting_file(home))
    number = None
    with _free_afterwards(home.published):
        is_in_place = retry_publication(home)
    if not is_in_place or READERS_LOCK_FILES:
        number = max(list_reader_copies(home), default=0) + 1
        _copy_atomically(home, own_copy(home, number))
    seconds = time.perf_counter() - started
    record = {"published": {"version": version}, "release": __version__, "own_copy": number, "seconds": seconds}
    write_state(record_file(home), record)
    clear_old_copies(home, before=number or max(list_reader_copies(home), default=0) + 1)


@contextmanager
def _free_afterwards(path: Path) -> Iterator[None]:
    """Freeing a large file takes seconds. That happens when its last handle is closed, so another thread does it."""
    handle = None
    with suppress(OSError):
        handle = None if READERS_LOCK_FILES else os.open(path, os.O_RDONLY)
    try:
        yield
    finally:
        if handle is not None:
            threading.Thread(target=os.close, args=[handle]).start()


def _is_published(db: Connection, home: Home) -> bool:
    number = read_state(record_file(home)).get("own_copy")
    is_there = home.published.exists() and (not number or own_copy(home, number).exists())
    return is_there and read_version(db) == read_recorded_version(home) and has_recorded_version(home)


def _copy_atomically(home: Home, target: Path) -> None:
    scratch = target.with_name(".csi.duckdb.next")  # always one name, so that killed runs leave no pile
    target.parent.mkdir(exist_ok=True)
    try:
        scratch.unlink(missing_ok=True)
        _copy(home.warehouse, scratch)
        sync(scratch)
        retry_if_locked(lambda: scratch.replace(target))
    finally:
        scratch.unlink(missing_ok=True)


def _copy(source: Path, target: Path) -> None:
    """`copy_file_range` makes a reflink where the file system has them. Each part is flushed as the next is copied."""
    with (
        suppress(AttributeError, OSError),
        source.open("rb") as reading,
        target.open("wb") as writing,
        ThreadPoolExecutor(1) as thread,
    ):
        flushes = []
        while os.copy_file_range(reading.fileno(), writing.fileno(), _FLUSHED_BYTES):
            flushes.append(thread.submit(os.fsync, writing.fileno()))
        for flush in flushes:
            flush.result()  # the system reports a failed write only once
        if target.stat().st_size == source.stat().st_size:
            return
    shutil.copyfile(source, target)
