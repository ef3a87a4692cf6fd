"""How a known kind of table is declared, and recognised by its columns."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import polars as pl

from csi_pipeline.errors import Refused
from csi_pipeline.formats.files.grids import Grid, label
from csi_pipeline.formats.values.casting import LINE
from csi_pipeline.tables.model import Column

PERCENT = 0.01


@dataclass
class Reading:
    """What is known about the table being read, besides its rows."""

    name: str
    container: str
    sheet: str | None = None
    created: date | None = None
    headers: dict[str, str] = field(default_factory=dict)  # the file's own name for each column
    warnings: list[str] = field(default_factory=list)

    def refuse(self, rows: pl.DataFrame, where: pl.Expr, column: str, cause: str) -> None:
        """Refuse the file at the first such row, if there is one."""
        found = rows.select(where).to_series().arg_true()
        if len(found):
            value = rows[column][found[0]]
            shown = "an empty value" if value is None else repr(value[:60]) if isinstance(value, str) else value
            raise Refused(f"{shown} {cause}", line=rows[LINE][found[0]], field=self.headers.get(column, column))

    def skip(self, rows: pl.DataFrame, where: pl.Expr, what: str) -> pl.DataFrame:
        """Leave out such rows, with a warning."""
        unwanted = rows.select(where.fill_null(False)).to_series()
        if not unwanted.any():
            return rows
        self.warnings.append(f"skipped {unwanted.sum():,} row(s) {what}")
        return rows.filter(~unwanted)


@dataclass(frozen=True, eq=False)
class Layout:
    name: str
    kinds: tuple[str, ...]  # what it yields; the first one always
    needs: tuple[Column, ...]  # a column's `headers` are the file's names for it
    one_of: tuple[Column, ...] = ()  # at least one of these is needed too
    may_have: tuple[Column, ...] = ()
    units: Mapping[str, float] = field(default_factory=dict)  # by header: how many of our units one of its own is
    finish: Callable[[pl.DataFrame, Reading], pl.DataFrame] = lambda rows, _: rows
    has_title_rows: bool = False  # titles and units may follow the header
    is_own: bool = False

    @cached_property
    def by_label(self) -> dict[str, Column]:
        return {
            label(name): column for column in (*self.needs, *self.one_of, *self.may_have) for name in column.headers
        }

    def unit_of(self, header: str) -> float:
        return next((unit for name, unit in self.units.items() if label(name) == label(header)), 1)

    def found_in(self, labels: Iterable[str]) -> set[Column]:
        return {self.by_label[name] for name in labels if name in self.by_label}

    def lacks(self, labels: Iterable[str]) -> list[str]:
        found = self.found_in(labels)
        missing = [column.headers[0] for column in self.needs if column not in found]
        if self.one_of and found.isdisjoint(self.one_of):
            missing.append(" or ".join(column.headers[0] for column in self.one_of))
        return missing


def extra(name: str, type: str, *headers: str) -> Column:
    """A column of the file that is not stored as it is."""
    return Column(name, type, "", "", headers=headers or (name,))


def optional(column: Column) -> Column:
    return replace(column, required=False)


def recognise(grid: Grid, layouts: Sequence[Layout]) -> Layout:
    """The layout that accounts for most of the columns. A lesser one is no substitute, even if it is complete."""
    labels = [label(name) for name in grid.header]
    ranks = [(len(layout.found_in(labels)), -len(layout.lacks(labels))) for layout in layouts]
    found, lacking = best = max(ranks)
    nearest = [layout for layout, rank in zip(layouts, ranks, strict=True) if rank == best]
    if not found:
        names = ", ".join(repr(name[:30]) for name in grid.header[:6])
        cause = f"is not a known table: no known layout has any of its columns ({names})"
    elif lacking:
        cause = f"is not a known table; the nearest is {nearest[0].name}, for which it lacks "
        cause += ", ".join(nearest[0].lacks(labels))
    elif len(nearest) > 1:
        cause = f"could be {' or '.join(layout.name for layout in nearest)}; keep the columns of one"
    else:
        return nearest[0]
    raise Refused(cause, line=grid.header_line, sheet=grid.sheet)
