"""Storing each figure once. A large table whose columns follow from others is a view, under the same name.

A formula is SQL over `t`, the stored row, and `known`, the row of a company's history that held that day.
"""

from collections.abc import Mapping
from dataclasses import replace

from csi_pipeline.tables.model import DATE, TEXT, Column, Table, View

_KNOWN_OF = Column(
    "known_of", TEXT, "The company whose figures count, if not the security itself", "所用财务数据的公司"
)
_KNOWN_SINCE = Column("known_since", DATE, "valid_from of those figures' row", "所用财务数据的生效日期")


def with_formulas(table: Table, formulas: Mapping[str, str], *operands: Column, history: Table | None = None) -> Table:
    """`operands` are stored for the formulas alone. A step points its rows to a history with `steps.known.pointed`."""
    computed = {name: replace(table[name], formula=formula) for name, formula in formulas.items()}
    columns = tuple(computed.get(column.name, column) for column in table.columns)
    pointers = (_KNOWN_OF, _KNOWN_SINCE) if history else ()
    return replace(table, columns=columns, operands=(*operands, *pointers), history=history)


def ratio(numerator: str, denominator: str) -> str:
    """Empty unless the denominator is positive."""
    return f"CASE WHEN {denominator} > 0 THEN {numerator} / {denominator} END"


def view_of(table: Table) -> View:
    """A table with formulas, under its own name and columns."""
    selected = ", ".join(f"{column.formula or 't.' + column.name} AS {column.name}" for column in table.columns)
    sql = f"SELECT {selected} FROM {table.stored.name} t"
    if table.history:  # by its exact date: an ASOF join would sort the whole table before giving a row
        sql += f""" LEFT JOIN {table.history.name} known
            ON known.security = coalesce(t.known_of, t.security) AND known.valid_from = t.known_since"""
    return View(table.name, table.english, table.chinese, table.columns, sql)
