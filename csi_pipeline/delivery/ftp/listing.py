"""One folder's entries, from whichever commands the server has.

Names stay as the server's bytes, read as latin-1, so that they go back to it unchanged whatever their encoding.
"""

import ftplib
import re
from typing import NamedTuple

_UNKNOWN_COMMAND = ("500", "501", "502", "504")
_UNIX_LINE = re.compile(
    r"(?P<kind>[-dl])\S{9,10} .*? (?P<size>\d+) +(?P<time>\S+ +\d\d? +(?:\d\d?:\d\d|\d{4})) (?P<name>.+)", re.ASCII
)
_WINDOWS_LINE = re.compile(
    r"(?P<time>[\d-]{8,10} +[\d:]{5}(?:[AP]M)?) +(?:<DIR>|(?P<size>\d+)) +(?P<name>.+)", re.ASCII
)


class Entry(NamedTuple):
    name: str
    size: int | None  # None for a folder
    modified: str  # only ever compared for equality


def readable(text: str) -> str:
    data = text.encode("latin-1")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("gb18030", errors="replace")


def list_folder(connection: ftplib.FTP, folder: str) -> list[Entry] | None:
    """None if the account may not see the folder."""
    try:
        connection.cwd(folder)
        try:
            entries = _by_mlsd(connection)
        except ftplib.error_perm as error:
            if not str(error).startswith(_UNKNOWN_COMMAND):
                raise
            entries = _by_list(connection)
    except ftplib.error_perm as error:
        if str(error).startswith("550"):
            return None
        raise
    return [entry for entry in entries if entry.name not in (".", "..")]


def _by_mlsd(connection: ftplib.FTP) -> list[Entry]:
    entries = []
    for name, facts in list(connection.mlsd()):
        kind, size = facts.get("type", "").lower(), facts.get("size", "")
        if kind == "dir":
            entries.append(Entry(name, None, ""))
        elif kind == "file" and size.isdecimal():
            entries.append(Entry(name, int(size), facts.get("modify") or _ask(connection, "MDTM", name)))
        elif kind not in ("cdir", "pdir"):
            entries.append(_by_asking(connection, name))
    return entries


def _by_list(connection: ftplib.FTP) -> list[Entry]:
    lines: list[str] = []
    try:
        connection.retrlines("LIST", lines.append)
    except ftplib.error_perm as error:
        if not str(error).startswith(_UNKNOWN_COMMAND):
            raise
        return _by_nlst(connection)
    entries = []
    for line in lines:
        if not line or line.startswith("total "):
            continue
        parts = _UNIX_LINE.fullmatch(line) or _WINDOWS_LINE.fullmatch(line)
        if not parts:
            return _by_nlst(connection)
        name = parts["name"]
        if line.startswith("l"):
            entries.append(_by_asking(connection, name.partition(" -> ")[0]))
        elif line.startswith("d") or parts["size"] is None:
            entries.append(Entry(name, None, ""))
        else:
            # LIST's time is to the minute at best, and a correction may have the same size.
            entries.append(Entry(name, int(parts["size"]), _ask(connection, "MDTM", name) or parts["time"]))
    return entries


def _by_nlst(connection: ftplib.FTP) -> list[Entry]:
    return [_by_asking(connection, name.removeprefix("./")) for name in connection.nlst()]


def _by_asking(connection: ftplib.FTP, name: str) -> Entry:
    connection.voidcmd("TYPE I")  # many servers refuse SIZE in text mode
    try:
        return Entry(name, connection.size(name), _ask(connection, "MDTM", name))
    except ftplib.error_perm as error:
        if str(error).startswith("550"):
            return Entry(name, None, "")
        raise


def _ask(connection: ftplib.FTP, command: str, name: str) -> str:
    try:
        return connection.sendcmd(f"{command} {name}")[4:].strip()
    except ftplib.error_perm:
        return ""
