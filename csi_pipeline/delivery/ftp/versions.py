"""What is known of each remote file: the version that was kept, or since when a version has looked cut off."""

import time
from pathlib import Path
from typing import Any

from csi_pipeline.delivery.ftp.folders import RemoteFile
from csi_pipeline.files import read_state, write_state
from csi_pipeline.trading_calendar import now

_SAVE_EVERY_SECONDS = 5


class Versions:
    """A `listed` file is as a listing shows it, and a `file` has its size and exact time."""

    def __init__(self, path: Path, still_listed: set[str] | None = None):
        self._path, self._saved_at, self._has_changes = path, time.monotonic(), False
        self._notes: dict[str, dict[str, Any]] = {
            remote: note
            for remote, note in read_state(path).items()
            if isinstance(note, dict) and (still_listed is None or remote in still_listed)
        }

    def looks_kept(self, listed: RemoteFile) -> bool:
        note = self._notes.get(listed.path, {})
        return listed.version in (note.get("kept"), note.get("listed"))

    def is_surely_kept(self, listed: RemoteFile) -> bool:
        """Whether the listing alone rules out a correction."""
        return self.looks_kept(listed) and (listed.entry.is_exact or self._notes[listed.path].get("sure", False))

    def is_kept(self, file: RemoteFile) -> bool:
        return self._notes.get(file.path, {}).get("kept") == file.version

    def kept_since(self, listed: RemoteFile) -> float:
        return self._notes.get(listed.path, {}).get("at", 0.0)

    def mark_kept(self, listed: RemoteFile, file: RemoteFile) -> None:
        """Once the minute or day that the listing shows is over, any later change would show there too."""
        clock = now().timestamp()
        since = (self.kept_since(listed) if self.looks_kept(listed) and self.is_kept(file) else 0) or clock
        is_over = bool(listed.entry.modified) and clock - since > (120 if ":" in listed.entry.modified else 25 * 3600)
        self._note(file, {"kept": file.version, "listed": listed.version, "at": since, "sure": is_over})

    def seconds_cut_off(self, file: RemoteFile) -> float:
        note = self._notes.get(file.path, {})
        if note.get("cut_off") != file.version or not isinstance(note.get("since"), float):
            self._note(file, {"cut_off": file.version, "since": now().timestamp()})
        return now().timestamp() - self._notes[file.path]["since"]

    def save(self) -> None:
        if self._has_changes:
            write_state(self._path, self._notes)
        self._saved_at, self._has_changes = time.monotonic(), False

    def _note(self, file: RemoteFile, note: dict[str, Any]) -> None:
        self._has_changes |= self._notes.get(file.path) != note
        self._notes[file.path] = note
        if time.monotonic() - self._saved_at > _SAVE_EVERY_SECONDS:  # a lost note only means fetching again
            self.save()
