"""An Excel 97 sheet that holds nothing but text, as CSI's do, without xlrd's Python call for each cell."""

import re
import struct
from typing import Any

import numpy as np

_BEGIN, _END, _TEXT_CELL, _ROW = 0x809, 0x0A, 0xFD, 0x208
# Records that hold no cell: of calculation, protection, printing, sizes, windows and indexes.
_NO_CELLS = {*range(0x0C, 0x16), 0x19, 0x1A, 0x1B, 0x1D, *range(0x26, 0x2C), 0x4D, 0x55, 0x5F, 0x63, 0x7D}
_NO_CELLS |= {*range(0x80, 0x85), 0xA1, 0xD7, 0xDD, 0x1BA, 0x200, _ROW, 0x20B, 0x225, 0x23E}
_RUNS = {
    _TEXT_CELL: re.compile(rb"(?s)(?:\xfd\x00\x0a\x00.{10})++"),
    _ROW: re.compile(rb"(?s)(?:\x08\x02\x10\x00.{16})++"),
}
_CELL = np.dtype([("record", "<u4"), ("row", "<u2"), ("column", "<u2"), ("format", "<u2"), ("text", "<u4")])


def text_rows(book: Any, sheet: int) -> list[list[str]] | None:
    """`book` is xlrd's, opened on demand. None unless the sheet is a full rectangle of texts, and xlrd must read it."""
    if book.biff_version != 80:
        return None
    cells = _text_cells(book.mem, book._sh_abs_posn[sheet])
    if cells is None or not len(cells) or cells["text"].max() >= len(book._sharedstrings):
        return None
    width = int(cells["column"].max()) + 1
    places = cells["row"].astype(int) * width + cells["column"]
    if len(cells) % width or not np.array_equal(places, np.arange(len(cells))):
        return None
    rows: list[list[str]] = np.array(book._sharedstrings, object)[cells["text"]].reshape(-1, width).tolist()
    return rows


def _text_cells(stream: bytes, start: int) -> np.ndarray | None:
    runs: list[bytes] = []
    at = start
    while at + 4 <= len(stream):
        record, length = struct.unpack_from("<HH", stream, at)
        if record == _END:
            return np.frombuffer(b"".join(runs), _CELL)
        if record in _RUNS and (run := _RUNS[record].match(stream, at)):
            runs += [run[0]] if record == _TEXT_CELL else []
            at = run.end()
        elif record in _NO_CELLS or (record, at) == (_BEGIN, start):
            at += 4 + length
        else:
            break
    return None
