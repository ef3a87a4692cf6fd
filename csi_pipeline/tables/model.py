"""How a table is declared. Parsers, DDL, comments, Dagster metadata and the data dictionary all read these."""

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Literal

TEXT, DATE, INTEGER, BIGINT, DOUBLE, BOOLEAN = "VARCHAR", "DATE", "INTEGER", "BIGINT", "DOUBLE", "BOOLEAN"
# CSI's type N without stated decimals: whole as a rule, but not by promise. With more places than these, shares times
# a ratio times a price would overflow DuckDB's 38 digits.
QUANTITY = "DECIMAL(28,8)"


def decimal(places: int) -> str:
    """An exact number. Declare two places more than the specification: real files exceed their stated widths."""
    return f"DECIMAL(18,{places})"


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    english: str
    chinese: str
    unit: str = ""
    headers: tuple[str, ...] = ()  # what the vendor's header calls it
    required: bool = False
    code: Literal["security", "index"] | None = None  # spelled one way on reading
    values: tuple[tuple[str, str], ...] = ()  # the only texts allowed, and what is stored for each
    only_for_system: str | None = None  # other index systems keep this field in reserve
    whole: str = ""  # the integer type in which it is stored until a fraction comes
    formula: str = ""  # SQL that gives it, so that it is not stored: see formulas.py

    def field(self, *headers: str) -> "Column":
        return replace(self, headers=headers)

    def needed(self) -> "Column":
        return replace(self, required=True)

    @property
    def first_type(self) -> str:
        """Its type in a new database."""
        return self.whole or self.type

    @property
    def comment(self) -> str:
        return f"{self.english} | {self.chinese}" + (f" [{self.unit}]" if self.unit else "")


class Overlap(Enum):
    """What happens when several current files have rows for the same entity."""

    NEVER = "Each file has its own rows."
    BEST_FILE = "The best file's rows stand alone."
    FILL_COLUMNS = "Each column comes from the best file that has a value."


@dataclass(frozen=True)
class VendorFile:
    """One type of vendor text file. `pattern` matches the lower-case name without `.txt`.

    Its groups are `date`, `system`, and `part` for whatever else tells apart the files of one day.
    """

    kind: str
    pattern: str
    feed: str | None = None  # the subscription it comes with, when that is not its index system
    system: str | None = None
    channel: str | None = None  # stored in the table's `feed` column
    needs_flag: bool = False


@dataclass(frozen=True)
class Table:
    name: str  # schema.table
    english: str  # says what one row is
    chinese: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    date: str | None  # the column that partitions the table; None if it is replaced whole
    files: tuple[VendorFile, ...] = ()
    older_field_counts: tuple[int, ...] = ()  # earlier versions that are a prefix of today's fields
    overlap: Overlap = Overlap.NEVER
    overlap_on: tuple[str, ...] = ()  # what identifies that entity, when it is not the key
    scd_key: tuple[str, ...] = ()  # a row is valid from its date until the next row with these columns equal
    operands: tuple[Column, ...] = ()  # stored only for the columns' formulas
    history: "Table | None" = None  # a company's figures, which the formulas read

    @cached_property
    def stored(self) -> "Table":
        """Where the rows are written. A table with formulas is a view over one that has each figure once."""
        kept = tuple(column for column in self.columns if not column.formula)
        if kept == self.columns:
            return self
        english = f"What {self.name} is computed from. Query that view instead."
        columns = (*kept, *self.operands)
        return Table(f"stored.{self.short_name}", english, f"{self.chinese}的底层存储", columns, self.key, self.date)

    @property
    def is_view(self) -> bool:
        return self.stored is not self

    @property
    def is_stored_by_stock(self) -> bool:
        """Each slice of dates is written stock by stock, so that a question about a few stocks skips most of it."""
        return self.date == "trade_date" and "security" in self.key

    @property
    def schema(self) -> str:
        return self.name.partition(".")[0]

    @property
    def short_name(self) -> str:
        return self.name.partition(".")[2]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def fields(self) -> tuple[Column, ...]:
        """The columns that the vendor's text file contains, in its order."""
        return tuple(column for column in self.columns if column.headers)

    @property
    def comment(self) -> str:
        return f"{self.english} | {self.chinese}"

    def __getitem__(self, name: str) -> Column:
        return self.columns[self.names.index(name)]

    def __hash__(self) -> int:
        return hash(self.name)


@dataclass(frozen=True)
class View:
    name: str
    english: str
    chinese: str
    columns: tuple[Column, ...]
    sql: str

    @property
    def comment(self) -> str:
        return f"{self.english} | {self.chinese}"
