"""Finds the files in the vendor's folders, however they are capitalised and wherever the account starts."""

import ftplib
import posixpath
import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from csi_pipeline.delivery.ftp.listing import Entry, described, list_folder, readable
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
    folder: str  # as the server spells it
    entry: Entry

    @property
    def name(self) -> str:
        return readable(self.entry.name)

    @property
    def path(self) -> str:
        return f"{readable(self.folder).rstrip('/')}/{self.name}"

    @property
    def size(self) -> int:
        return self.entry.size or 0

    @property
    def version(self) -> str:
        return f"{self.entry.size} {self.entry.modified}"


def walk(session: FtpSession, errors: list[str]) -> Iterator[list[RemoteFile]]:
    """The files of each data folder in turn, and the dated ones above them. A folder that fails goes into `errors`."""
    home, at_home = _start(session)
    pending = [(home, _role(home))]
    if inside_vendor := re.match(r"(.*?)/vendor(/|$)", home, re.IGNORECASE):
        pending += [(inside_vendor[1] or "/", ""), (inside_vendor[0].rstrip("/"), "vendor")]
    visited, is_recognised = set(), bool(inside_vendor)
    while pending:
        folder, role = pending.pop(0)
        if folder in visited:
            continue
        visited.add(folder)
        try:
            entries = at_home if folder == home else session.run(partial(list_folder, folder=folder))
        except CommandFailed as error:
            errors.append(f"{readable(folder)}: cannot be listed: {error}")
            continue
        if entries is None:  # outside the subscription
            continue
        files = [file for file in _files(folder, entries) if role in _DATA_FOLDERS or _DATED.match(file.name)]
        is_recognised |= bool(role or files)
        pending += [
            (posixpath.join(folder, entry.name), entry.name.lower())
            for entry in entries
            if entry.is_folder is not False and entry.name.lower() in _SUBFOLDERS.get(role, ())
        ]
        yield files
    names = [readable(entry.name) for entry in at_home if not entry.name.startswith(".")]
    if names and not is_recognised and not errors:
        errors.append(
            f"The FTP account can enter none of CSI's folders, such as Vendor/basic. "
            f"It starts in {readable(home)}, which lists {', '.join(map(repr, names[:5]))}."
        )


def files_in(session: FtpSession, folder: str) -> list[RemoteFile]:
    entries = session.run(partial(list_folder, folder=folder))
    return _files(folder, entries or [])


def in_detail(session: FtpSession, file: RemoteFile) -> RemoteFile | None:
    """With its size and exact time, which may take round trips. None if it turns out to be a folder."""
    entry = session.run(partial(described, folder=file.folder, entry=file.entry))
    return RemoteFile(file.folder, entry) if entry else None


def _start(session: FtpSession) -> tuple[str, list[Entry]]:
    try:
        home = session.run(ftplib.FTP.pwd) or "/"
        if (entries := session.run(partial(list_folder, folder=home))) is None:
            raise CommandFailed(f"the account may not enter its own folder, {readable(home)}")
    except CommandFailed as error:
        raise NoConnection(f"Logged in to the FTP server, but cannot list its files: {error}") from None
    return home, entries


def _role(folder: str) -> str:
    name = posixpath.basename(folder).lower()
    return name if name in _DATA_FOLDERS else ""


def _files(folder: str, entries: list[Entry]) -> list[RemoteFile]:
    return [RemoteFile(folder, entry) for entry in entries if not entry.is_folder]
