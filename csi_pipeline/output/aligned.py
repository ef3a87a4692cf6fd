"""A result as a table for a person to read."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from rich.cells import cell_len

from csi_pipeline.output.results import DECIMALS, FLOATS, NUMBERS, Result
from csi_pipeline.output.terminal import escape_controls

MAX_ROWS = 300
_GAP = "  "
_PLACES = 4  # of a floating-point number, or as many significant digits if it is small
_PLAIN_RANGE = (1e-6, 1e16)


def table_lines(result: Result, width: float) -> Iterator[str]:
    """Columns that do not fit in `width` continue below, beside one that tells the rows apart. No cell is cut."""
    rows = result.first_texts(MAX_ROWS + 1)
    is_cut, is_rounded, rows = len(rows) > MAX_ROWS, False, rows[:MAX_ROWS]
    if result.names == ["explain_key", "explain_value"]:
        yield from (escape_controls(line) for _, plan in rows for line in (plan or "").splitlines())
        return
    columns = []
    for number, (name, kind) in enumerate(zip(result.names, result.kinds, strict=True)):
        cells = [row[number] for row in rows]
        if kind in (*FLOATS, *DECIMALS):
            exact, cells = cells, _same_places(cells, may_round=kind in FLOATS)
            is_rounded |= any(
                a and b and a != b and Decimal(a) != Decimal(b) for a, b in zip(exact, cells, strict=True)
            )
        columns.append(_padded(name, cells, to_the_right=kind in NUMBERS))
    for panel in _panels(columns, width):
        yield from (_GAP.join(line).rstrip() for line in zip(*panel, strict=True))
        yield ""
    if is_cut:
        yield f"Only the first {MAX_ROWS} rows are shown. For all of them, add --format csv or use `csi export`."
    else:
        yield f"{len(rows)} row{'' if len(rows) == 1 else 's'}."
    if is_rounded:
        yield "Some numbers are rounded. Add --format csv for every digit."


def _same_places(cells: Sequence[str | None], *, may_round: bool) -> list[str | None]:
    """As few decimal places as the column needs, so that the points line up."""
    numbers = {cell: Decimal(cell) for cell in cells if cell}
    if may_round:
        low, high = _PLAIN_RANGE
        numbers = {cell: number for cell, number in numbers.items() if not number or low <= abs(float(cell)) < high}

    def needed(number: Decimal) -> int:
        places = len(f"{number:f}".partition(".")[2].rstrip("0"))
        return min(places, max(_PLACES, _PLACES - 1 - number.adjusted())) if may_round else places

    places = max(map(needed, numbers.values()), default=0)
    return [f"{numbers[cell]:.{places}f}" if cell in numbers else cell for cell in cells]


def _padded(name: str, cells: Sequence[str | None], *, to_the_right: bool) -> list[str]:
    texts = [escape_controls("NULL" if cell is None else cell) for cell in (name, *cells)]
    width = max(map(cell_len, texts))
    spaces = (" " * (width - cell_len(text)) for text in texts)
    lines = [space + text if to_the_right else text + space for text, space in zip(texts, spaces, strict=True)]
    return [lines[0], "-" * width, *lines[1:]]


def _panels(columns: list[list[str]], width: float) -> list[list[list[str]]]:
    panels = [columns[:2]]
    for column in columns[2:]:
        if cell_len(_GAP.join(each[0] for each in (*panels[-1], column))) > width:
            panels.append([max(panels[0], key=lambda lines: len(set(lines)))])
        panels[-1].append(column)
    return panels
