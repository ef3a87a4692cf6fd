"""Which layout a grid has."""

import re
from collections.abc import Sequence
from dataclasses import replace

from csi_pipeline.errors import Refused
from csi_pipeline.formats.columns.layouts import Layout
from csi_pipeline.formats.files.grids import Grid, label

_UNNAMED = re.compile(r"(unnamed:\d+|index|level\d|indexlevel\d)?")
_DATES = {"date", "time", "datetime", "tradedate", "日期"}
_A_DATE = re.compile(r"(19|20)\d{6}$|\d{1,4} ?[-/.年] ?\w{1,9} ?[-/.月] ?\d")
_CODES = {"code", "indexcode", "symbol", "tscode"}


class Unknown(Refused):
    """A table that fits no layout."""

    nearest: Layout | None = None


def recognise(grid: Grid, layouts: Sequence[Layout], name: str = "") -> Layout:
    """The layout that accounts for most of the columns. A lesser one is no substitute, even if it is complete.

    Among complete layouts, the user's come first, and then those whose vendor's sign is in the file.
    """
    labels = [label(header) for header in grid.header]
    codes = [str(grid.column(at)[0]) for at, known in enumerate(labels) if known in _CODES and len(grid.lines)]
    clues = "\n".join((name, grid.above, *map(str.strip, grid.header), *codes, grid.below))
    ranks: dict[Layout, tuple[int, int, int, bool]] = {}
    for layout in layouts:
        found = layout.found_in(labels)
        is_signed = bool(found and layout.sign and re.search(layout.sign, clues, re.IGNORECASE | re.MULTILINE))
        if is_signed or not (layout.sign and layout.has_common_headers):
            lacking = len(layout.lacks(found)) if found else 0
            ranks[layout] = (
                (is_signed + 2 * layout.is_declared) * (not lacking),
                len(found),
                -lacking,
                not layout.has_common_headers,
            )
    _, count, lacking, _ = best = max(ranks.values())
    nearest = [layout for layout, rank in ranks.items() if rank == best]
    if not count:
        names = ", ".join(repr(header[:30]) for header in grid.header[:6])
        cause = f"is not a known table: no known layout has any of its columns ({names})"
    elif lacking:
        cause = f"is not a known table; the nearest is {nearest[0].name}, for which it lacks "
        cause += ", ".join(nearest[0].lacks(nearest[0].found_in(labels)))
    elif len({layout.vendor if layout.bars else layout for layout in nearest}) > 1:  # of one vendor's bars, the first
        cause = f"could be {' or '.join(layout.name for layout in nearest)}; say which with --layout"
    else:
        return nearest[0]
    unknown = Unknown(cause, line=grid.header_line, sheet=grid.sheet)
    unknown.nearest = nearest[0] if count else None
    raise unknown


def with_named_dates(grid: Grid) -> Grid:
    """pandas saves a frame's index without a name, and that is often its dates."""
    labels = [label(header) for header in grid.header]
    if _DATES.isdisjoint(labels) and len(grid.lines):
        for at in (at for at, name in enumerate(labels) if _UNNAMED.fullmatch(name)):
            if _A_DATE.match(str(grid.column(at)[0]).strip()):
                return replace(grid, header=[*grid.header[:at], "date", *grid.header[at + 1 :]])
    return grid
