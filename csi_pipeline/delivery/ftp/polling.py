"""One poll of CSI's server: hands over each new file once it is complete."""

import ftplib
import re
import struct
import time
import uuid
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from csi_pipeline.delivery.ftp.account import FtpAccount
from csi_pipeline.delivery.ftp.folders import RemoteFile, files_in, find_files
from csi_pipeline.delivery.ftp.session import CommandFailed, FtpSession, NoConnection
from csi_pipeline.files import read_state, write_state
from csi_pipeline.trading_calendar import now

SIZE_LIMIT = 4 * 2**30
DAMAGED_AFTER_SECONDS = 30 * 60
_ABANDONED_AFTER_SECONDS = 24 * 3600

_BUNDLE = re.compile(r"[0-9]{8}\.zip", re.IGNORECASE)
_TEMPORARY = re.compile(r"\.(part|partial|filepart|tmp|temp|uploading|crdownload)$", re.IGNORECASE)
_NOT_A_PLAIN_NAME = re.compile(r"[/\\\x00-\x1f]|^[A-Za-z]:")

Keep = Callable[[Path, str, str], None]


@dataclass
class Fetched:
    kept: list[str] = field(default_factory=list)  # remote paths
    unfinished: list[str] = field(default_factory=list)  # remote paths, left for the next poll
    errors: list[str] = field(default_factory=list)
    listed: list[str] = field(default_factory=list)  # the names of all files seen, new or not


class _Unfinished(Exception):
    """The file is still being uploaded, as far as can be told."""


def fetch_new(
    account: FtpAccount, state_file: Path, scratch: Path, keep: Keep, *, attempts: int = 3, pause: float = 2.0
) -> Fetched:
    """Call `keep(local_path, file_name, remote_path)` for each new or changed file, then delete the local copy.

    Raises CsiError if the server cannot be logged in to and listed. Later failures are in the result's `errors`,
    so that what was kept before them still gets loaded.
    """
    _clear_abandoned(scratch)
    fetched = Fetched()
    with closing(FtpSession(account, attempts, pause)) as session:
        files = find_files(session, fetched.errors)
        fetched.listed = sorted({file.name for file in files})
        state = _Versions(state_file, None if fetched.errors else {file.path for file in files})
        wanted = [file for file in files if not state.is_kept(file) and _is_deliverable(file, fetched)]
        try:
            for file in sorted(_at_rest(session, wanted, pause, fetched), key=_urgency):
                _take(session, file, scratch / f"ftp-{uuid.uuid4().hex}.part", keep, state, fetched)
        except NoConnection as error:
            fetched.errors.append(str(error))
        fetched.errors = [session.without_password(error) for error in fetched.errors]
    return fetched


def new_files(account: FtpAccount, state_file: Path) -> list[str]:
    """The remote paths that `fetch_new` would try. One quick look, since a sensor has only a minute."""
    state, unused = _Versions(state_file, None), Fetched()
    with closing(FtpSession(replace(account, timeout=min(account.timeout, 20)), 1, 0)) as session:
        files = find_files(session, unused.errors)
    return [file.path for file in files if not state.is_kept(file) and _is_deliverable(file, unused)]


class _Versions:
    """For each remote path, the version that was kept, or since when a version has looked cut off."""

    def __init__(self, path: Path, still_listed: set[str] | None):
        self._path = path
        self._notes: dict[str, dict[str, Any]] = {
            remote: note
            for remote, note in read_state(path).items()
            if isinstance(note, dict) and (still_listed is None or remote in still_listed)
        }

    def is_kept(self, file: RemoteFile) -> bool:
        return self._notes.get(file.path) == {"kept": file.version}

    def mark_kept(self, file: RemoteFile) -> None:
        self._note(file, {"kept": file.version})

    def seconds_cut_off(self, file: RemoteFile) -> float:
        note = self._notes.get(file.path, {})
        if note.get("cut_off") != file.version or not isinstance(note.get("since"), float):
            self._note(file, {"cut_off": file.version, "since": now().timestamp()})
        return now().timestamp() - self._notes[file.path]["since"]

    def _note(self, file: RemoteFile, note: dict[str, Any]) -> None:
        self._notes[file.path] = note
        write_state(self._path, self._notes)


def _clear_abandoned(scratch: Path) -> None:
    """Delete what a killed poll left. Newer files may belong to a poll that is running now."""
    scratch.mkdir(parents=True, exist_ok=True)
    for path in scratch.glob("ftp-*.part"):
        with suppress(FileNotFoundError):
            if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                path.unlink()


def _is_deliverable(file: RemoteFile, fetched: Fetched) -> bool:
    if _NOT_A_PLAIN_NAME.search(file.name):
        fetched.errors.append(f"{file.path!r}: not fetched, as {file.name!r} is not a plain file name")
    elif _TEMPORARY.search(file.name):
        fetched.unfinished.append(file.path)
    elif file.size > SIZE_LIMIT:
        fetched.errors.append(f"{file.path}: not fetched, as its {file.size:,} bytes are over the limit of 4 GiB")
    else:
        return not file.name.startswith(".")  # the server's own files, and uploads that it hides
    return False


def _urgency(file: RemoteFile) -> tuple[bool, str, str]:
    """Bundles first and oldest first: CSI deletes them after three days."""
    return not _BUNDLE.fullmatch(file.name), file.name, file.path


def _at_rest(session: FtpSession, files: list[RemoteFile], pause: float, fetched: Fetched) -> list[RemoteFile]:
    """The files that are the same in a second listing."""
    if files:
        time.sleep(pause)
    again: set[RemoteFile] = set()
    for folder in sorted({file.folder for file in files}):
        try:
            again.update(files_in(session, folder))
        except CommandFailed as error:
            fetched.errors.append(f"A folder could not be listed a second time: {error}")
    fetched.unfinished += [file.path for file in files if file not in again]
    return [file for file in files if file in again]


def _take(session: FtpSession, file: RemoteFile, local: Path, keep: Keep, state: _Versions, fetched: Fetched) -> None:
    try:
        session.run(partial(_download, file, local))
        if _looks_cut_off(file, local) and state.seconds_cut_off(file) < DAMAGED_AFTER_SECONDS:
            raise _Unfinished
        keep(local, file.name, file.path)
        fetched.kept.append(file.path)
        state.mark_kept(file)
    except _Unfinished:
        fetched.unfinished.append(file.path)
    except NoConnection:
        raise
    except Exception as error:  # whatever `keep` raises, the other files are still wanted
        fetched.errors.append(f"{file.path}: {str(error) or type(error).__name__}")
    finally:
        local.unlink(missing_ok=True)


def _download(file: RemoteFile, local: Path, connection: ftplib.FTP) -> None:
    with local.open("wb") as output:

        def write(block: bytes) -> None:
            if output.tell() + len(block) > file.size:  # which also holds the download to the size limit
                raise _Unfinished
            output.write(block)

        connection.cwd(file.folder)
        connection.retrbinary(f"RETR {file.spelling}", write, blocksize=2**18)
        if output.tell() != file.size:
            raise _Unfinished


def _looks_cut_off(file: RemoteFile, local: Path) -> bool:
    return not _has_end_record(local, file.size) if file.name.lower().endswith(".zip") else file.size == 0


def _has_end_record(path: Path, size: int) -> bool:
    """Unlike zipfile.is_zipfile, this is not fooled by the end record of a zip inside a bundle that is cut off."""
    with path.open("rb") as stream:
        tail_start = stream.seek(max(size - 2**16 - 128, 0))
        tail = stream.read()
    end = tail.rfind(b"PK\x05\x06")
    if end < 0 or len(tail) < end + 22:
        return False
    directory_size, directory_start = struct.unpack_from("<II", tail, end + 12)
    is_zip64 = tail[:end][-20:].startswith(b"PK\x06\x07")
    return is_zip64 or directory_start + directory_size == tail_start + end
