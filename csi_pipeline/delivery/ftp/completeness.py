"""Whether a downloaded file's own bytes show that its upload has not ended."""

import struct
from pathlib import Path

_LOOKED_AT = 2**16 + 128  # a zip's end record may be followed by a comment of 64 KiB


def has_end_mark(name: str) -> bool:
    """Any other file may be cut at the end of a line, which only time can show."""
    return name.lower().endswith(".zip")


def looks_cut_off(name: str, path: Path) -> bool:
    with path.open("rb") as stream:
        head = stream.read(_LOOKED_AT)
        tail_start = stream.seek(max(path.stat().st_size - _LOOKED_AT, 0))
        tail = stream.read()
    if has_end_mark(name):
        return not _has_end_record(tail, tail_start)
    return not head or (name.lower().endswith(".txt") and _stops_early(head, tail))


def _stops_early(head: bytes, tail: bytes) -> bool:
    """In a vendor file's header, or in a row that has fewer fields than the one before."""
    if head.lstrip(b"\xef\xbb\xbf").startswith(b"S1=") and b"\n=====" not in head:
        return True
    before, _, last = tail.rpartition(b"\n")
    return bool(last.strip(b" \t\r\x1a")) and last.count(b"|") < before.rpartition(b"\n")[2].count(b"|")


def _has_end_record(tail: bytes, tail_start: int) -> bool:
    """Unlike zipfile.is_zipfile, this is not fooled by the end record of a zip inside a bundle that is cut off."""
    end = tail.rfind(b"PK\x05\x06")
    if end < 0 or len(tail) < end + 22:
        return False
    directory_size, directory_start = struct.unpack_from("<II", tail, end + 12)
    is_zip64 = tail[:end][-20:].startswith(b"PK\x06\x07")
    return is_zip64 or directory_start + directory_size == tail_start + end
