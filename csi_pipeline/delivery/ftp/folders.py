"""Finds the files in the vendor's folders, however they are capitalised and wherever the account starts."""

import ftplib
import posixpath
import re
from functools import partial
from typing import NamedTuple

from csi_pipeline.delivery.ftp.listing import Entry, list_folder, readable
from csi_pipeline.delivery.ftp.session import CommandFailed, FtpSession, NoConnection

_SUBFOLDERS = {
    "": ("vendor", "basic", "plus", "agent", "data"),
    "vendor": ("basic", "plus", "agent", "data"),
    "data": ("bonddata",),
    "bonddata": ("general", "specified_bond_valuation"),
}
_DATA_FOLDERS = ("basic", "plus", "agent", "general", "specified_bond_valuation")
_DATED = re.compile("[0-9]{8}")


class RemoteFile(NamedTuple):
    folder: str  # as the server spells it, like `spelling`
    spelling: str
    size: int
    modified: str

    @property
    def name(self) -> str:
        return readable(self.spelling)

    @property
    def path(self) -> str:
        return f"{readable(self.folder).rstrip('/')}/{self.name}"

    @property
    def version(self) -> str:
        return f"{self.size} {self.modified}"


def find_files(session: FtpSession, errors: list[str]) -> list[RemoteFile]:
    """Every file in the data folders, and the dated ones above them. A folder that fails is added to `errors`."""
    try:
        home = session.run(ftplib.FTP.pwd) or "/"
        listings = {home: _entries(session, home)}
    except CommandFailed as error:
        raise NoConnection(f"Logged in to the FTP server, but cannot list its files: {error}") from None

    pending = [(home, _role(home))]
    if inside_vendor := re.match(r"(.*?)/vendor(/|$)", home, re.IGNORECASE):
        pending += [(inside_vendor[1] or "/", ""), (inside_vendor[0].rstrip("/"), "vendor")]
    files, visited = [], set()
    while pending:
        folder, role = pending.pop(0)
        if folder in visited:
            continue
        visited.add(folder)
        try:
            entries = listings[folder] if folder in listings else _entries(session, folder)
        except CommandFailed as error:
            errors.append(f"{readable(folder)}: cannot be listed: {error}")
            continue
        files += [file for file in _files(folder, entries) if role in _DATA_FOLDERS or _DATED.match(file.name)]
        pending += [
            (posixpath.join(folder, entry.name), entry.name.lower())
            for entry in entries
            if entry.size is None and entry.name.lower() in _SUBFOLDERS.get(role, ())
        ]
    return files


def files_in(session: FtpSession, folder: str) -> list[RemoteFile]:
    return _files(folder, _entries(session, folder))


def _role(folder: str) -> str:
    name = posixpath.basename(folder).lower()
    return name if name in _DATA_FOLDERS else ""


def _entries(session: FtpSession, folder: str) -> list[Entry]:
    return session.run(partial(list_folder, folder=folder)) or []


def _files(folder: str, entries: list[Entry]) -> list[RemoteFile]:
    return [RemoteFile(folder, name, size, modified) for name, size, modified in entries if size is not None]
