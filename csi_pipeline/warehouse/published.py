"""Finding and reading the latest publication. Importing this needs only DuckDB.

That is `csi.duckdb`, except on Windows, where an open connection keeps a file from being replaced and a read-write one
keeps it from being read. There our readers use a copy of their own, and a new `csi.duckdb` waits beside the old one.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb

from csi_pipeline import __version__
from csi_pipeline.errors import CsiError
from csi_pipeline.files import read_state, sync
from csi_pipeline.home import FORMAT_VERSION, Home, NewerFormat, refuse_newer
from csi_pipeline.warehouse.schema import Connection, has_current_schema, read_info, sql_literal

Version = list[str | int | None]  # the warehouse's identifier, its schema's fingerprint, and the publication's number


def record_file(home: Home) -> Path:
    return home.work / "published.json"


def waiting_file(home: Home) -> Path:
    """A complete publication that has yet to take the place of `csi.duckdb`."""
    return home.root / ".csi.duckdb.waiting"


def own_copy(home: Home, number: int) -> Path:
    return home.work / "publications" / f"{number}.duckdb"


def list_reader_copies(home: Home) -> list[int]:
    return [int(path.stem) for path in own_copy(home, 0).parent.glob("*.duckdb") if path.stem.isdecimal()]


def clear_old_copies(home: Home, before: int) -> None:
    for number in list_reader_copies(home):
        if number < before:
            with suppress(OSError):  # a query is still reading it, so it goes next time
                own_copy(home, number).unlink()


def latest_publication(home: Home) -> Path:
    number = read_state(record_file(home)).get("own_copy")
    return own_copy(home, number) if number and own_copy(home, number).exists() else home.published


def read_version(db: Connection) -> Version:
    stored = read_info(db)
    return [stored.get("warehouse_id"), stored.get("schema"), int(stored.get("publication", 0))]


def read_recorded_version(home: Home) -> Version | None:
    """The version that the last run published."""
    return read_state(record_file(home)).get("published", {}).get("version")


def has_recorded_version(home: Home) -> bool:
    """False if the publication is missing or damaged, or if another, such as a backup, has been put in its place."""
    try:
        with open_published(home) as db:
            return read_version(db) == read_recorded_version(home)
    except NewerFormat:
        raise
    except (CsiError, duckdb.Error):
        return False


def has_earlier_schema(home: Home) -> bool:
    """Whether the publication's tables and macros are not this release's. The usual answer opens no database."""
    if read_state(record_file(home)).get("release") == __version__ or not latest_publication(home).exists():
        return False
    with open_published(home) as db:
        return not has_current_schema(db)


def retry_publication(home: Home) -> bool:
    """Put a waiting publication in place, if `csi.duckdb` can be replaced now. False if one is still waiting."""
    waiting, log = waiting_file(home), Path(f"{home.published}.wal")
    if not waiting.exists():
        return True
    try:
        if log.exists():  # left by a reader that opened the file for writing; it must not meet the new file
            with suppress(FileNotFoundError):
                home.published.open("rb").close()  # Windows refuses this while that reader still needs its log
            log.replace(log.with_name(f".{log.name}.set_aside"))
        waiting.replace(home.published)
        sync(home.root)
    except OSError:
        return not waiting.exists()  # another process may have been quicker
    return True


def describe_delayed_publication(home: Home) -> str | None:
    """A note if `csi.duckdb` is behind the latest publication."""
    if retry_publication(home):
        return None
    return (
        f"{home.published} cannot be replaced while a program has it open, so it still has the earlier data. "
        "`csi` and query() see the new data. Close that program, and `csi ui` or the next `csi` command replaces it."
    )


@contextmanager
def open_published(home: Home) -> Iterator[Connection]:
    """A read-only connection to the latest publication."""
    retry_publication(home)
    if not latest_publication(home).exists():
        demo = f"use the demo's home, {home.demo.root}" if home.demo.published.exists() else "try `csi demo`"
        raise CsiError(f"Nothing is loaded in {home.root} yet. Run `csi load PATH`, or {demo}.")
    with ExitStack() as stack:
        db = _open_latest(home, stack)
        refuse_newer(int(read_info(db).get("format_version", FORMAT_VERSION)), home.published)
        yield db


def _open_latest(home: Home, stack: ExitStack) -> Connection:
    path = latest_publication(home)
    with suppress(duckdb.Error):
        return stack.enter_context(_attach(path))
    if latest_publication(home) != path:  # a run published just now, and cleared that copy away
        return _open_latest(home, stack)
    # Someone has it open for writing, or left a log that is not this file's.
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), "csi.duckdb")
    try:
        return stack.enter_context(_attach(shutil.copyfile(path, copy)))
    except PermissionError:
        raise CsiError(
            f"{path} cannot be read. Check its permissions. If a program has it open for writing, close that program "
            "or have it connect with read_only=True."
        ) from None
    except (duckdb.Error, OSError) as error:
        raise CsiError(f"{path} cannot be opened. Run `csi rebuild` to make a new one.\n{error}") from None


def _attach(path: Path) -> Connection:
    # Attached, because `connect` would hand back a file that this process opened before it was replaced.
    db = duckdb.connect(config={"python_enable_replacements": "false"})
    try:
        db.execute(f"ATTACH {sql_literal(str(path))} AS csi (READ_ONLY); USE csi")
    except duckdb.Error:
        db.close()
        raise
    return db
