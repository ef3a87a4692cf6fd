"""Columns of text to their declared types, strictly. The usual spelling takes a fast path in polars."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from decimal import Context, Decimal
from functools import lru_cache, partial
from typing import Any

import polars as pl

from csi_pipeline.codes import INDEX, identify_index, stock_code, with_exchange
from csi_pipeline.formats.odd_rows import OddRows
from csi_pipeline.formats.values.spellings import could_be_decimal_comma, day_comes_first, read_date, read_number
from csi_pipeline.tables.model import DATE, TEXT, Column
from csi_pipeline.tables.schemas import dtype_of

LINE = "source_line"
_ALL_DIGITS = Context(prec=39)
_USUAL_CODES = {"security": r"^[0-9]{6}\.(SHH|SHZ|BSE)$", "index": r"^[0-9A-Z]{6,}$"}
_USUAL_SECURITY = re.compile(_USUAL_CODES["security"])


def cast_columns(
    texts: pl.DataFrame,
    columns: Sequence[Column],
    *,
    labels: Mapping[str, str] | None = None,
    blanks: Collection[str] = (),
    bare_codes_are_stocks: bool = True,
    numbers_are_plain: bool = False,
) -> pl.DataFrame:
    """Cast `columns`, which `texts` has as text under their names, beside `source_line`.

    `labels` are the file's own names for them, for errors. `blanks` are its spellings of an empty value.
    Where `numbers_are_plain`, 1 234 and 1.2E+14 are signs of damage or of rounding.
    """
    names = [column.name for column in columns]
    stripped = texts.select(LINE, pl.col(names).str.strip_chars())
    clean = stripped.select(LINE, *(_blank_as_null(name, blanks) for name in names))
    quick = clean.select(_usual_numbers(column) for column in columns if is_number(column))
    lines = clean[LINE]
    result = [lines]
    for column in columns:
        text, label = clean[column.name], (labels or {}).get(column.name, column.name)
        if column.required and text.has_nulls():
            raise OddRows("the value is empty", lines.filter(text.is_null()), field=label)
        convert = partial(_convert_distinct_values, lines, label, text)
        if text.null_count() == len(text):
            result.append(text.cast(dtype_of(column)))
        elif is_number(column):
            number = quick[column.name]
            if number.null_count() > text.null_count():
                unusual = text.filter(number.is_null()).drop_nulls().unique().to_list()
                unsure = not number.dtype.is_integer() and could_be_decimal_comma(text.drop_nulls().unique().to_list())
                read = partial(_read_exact_number, number.dtype, unsure, numbers_are_plain)
                number = number.fill_null(convert(unusual, read, number.dtype))
            result.append(number)
        elif column.type == DATE or column.values:
            distinct = text.drop_nulls().unique().to_list()
            result.append(convert(distinct, text_reader(column, distinct, bare_codes_are_stocks), dtype_of(column)))
        elif column.code:
            codes = text.unique().drop_nulls()
            unusual = codes.filter(~codes.str.contains(_USUAL_CODES[column.code])).to_list()
            spell = text_reader(column, unusual, bare_codes_are_stocks)
            result.append(convert(unusual, spell, pl.String()).fill_null(text) if unusual else text)
        else:
            result.append(text)
    return pl.DataFrame(result)


def is_number(column: Column) -> bool:
    return column.type not in (TEXT, DATE)


def text_reader(column: Column, distinct: Collection[str], bare_codes_are_stocks: bool) -> Callable[[str], Any]:
    """What reads each of the `distinct` values of a column that is not a number. It raises ValueError with a cause."""
    if column.type == DATE:
        return partial(read_date, day_first=day_comes_first(distinct))
    if column.values:
        return partial(_read_choice, column)
    if column.code == "security":
        return partial(security_code, bare_codes_are_stocks=bare_codes_are_stocks)
    return _index_code if column.code else str


def _blank_as_null(name: str, blanks: Collection[str]) -> pl.Expr:
    text = pl.col(name)
    return pl.when(~text.is_in(["", *blanks]) if blanks else text.str.len_bytes() > 0).then(text)


def _usual_numbers(column: Column) -> pl.Expr:
    """Empty wherever polars alone cannot be trusted: it takes NaN, and rounds a decimal that has too many places."""
    text, dtype = pl.col(column.name), dtype_of(column)
    number = text.cast(dtype, strict=False)
    if isinstance(dtype, pl.Decimal):
        return pl.when(~text.str.contains(rf"\.[0-9]{{{dtype.scale + 1}}}|[eE]")).then(number)
    return pl.when(number.is_finite()).then(number) if dtype.is_float() else number


def _convert_distinct_values(
    lines: pl.Series, label: str, text: pl.Series, distinct: list[str], read: Callable[[str], Any], dtype: pl.DataType
) -> pl.Series:
    values, causes = [], {}
    for spelling in distinct:
        try:
            values.append(read(spelling))
        except ValueError as error:
            causes[spelling] = str(error)
    if causes:
        is_bad = text.is_in(list(causes))
        first = text.filter(is_bad)[0]
        raise OddRows(f"{first[:60]!r} {causes[first]}", lines.filter(is_bad), field=label, is_damage=True)
    return text.replace_strict(distinct, pl.Series(values, dtype=dtype), default=None, return_dtype=dtype)


def _read_exact_number(dtype: pl.DataType, comma_is_unsure: bool, only_plain: bool, text: str) -> Decimal | int | float:
    number = read_number(text)
    if only_plain and (re.search(r"[,\s]", text) or int(number.as_tuple().exponent) > 0):
        raise ValueError("is not written out in plain digits; the file is damaged, or a spreadsheet has saved it")
    if comma_is_unsure and "," in text:
        raise ValueError("could have a decimal comma or a thousands separator. Write numbers as 1234.56.")
    if dtype.is_float():
        if not math.isfinite(number):
            raise ValueError("is too large")
        return float(number)
    places = dtype.scale if isinstance(dtype, pl.Decimal) else 0
    limit = (
        10 ** (dtype.precision - places) if isinstance(dtype, pl.Decimal) else 2 ** (31 if dtype == pl.Int32 else 63)
    )
    if number.copy_abs() >= limit:
        raise ValueError("is too large")
    if (exact := number.quantize(Decimal(1).scaleb(-places), context=_ALL_DIGITS)) != number:
        raise ValueError(f"has more than {places} decimal places" if places else "is not a whole number")
    return exact if places else int(exact)


def _read_choice(column: Column, text: str) -> str:
    allowed = dict(column.values)
    spelling = text.lower().removesuffix(".0")
    if spelling not in allowed:
        raise ValueError(f"is not one of {', '.join(allowed)}")
    return allowed[spelling]


@lru_cache(maxsize=2**14)  # each day's file has the same indices
def _index_code(text: str) -> str:
    if re.fullmatch(r"(?i)(SH|SZ|CSI)\.?[0-9]{6}|[0-9H][0-9]{5}\.[A-Z]+", text):
        return identify_index(text).removeprefix(INDEX)
    digits = re.fullmatch(r"([0-9]+)(\.0+)?", text)  # a spreadsheet turns 000300 into 300
    return digits[1].zfill(6) if digits else text.upper()


def security_code(text: str, bare_codes_are_stocks: bool = True) -> str:
    if _USUAL_SECURITY.match(text):
        return text
    ticker, _, exchange = text.upper().rpartition(".")
    if ticker and exchange.isalpha():
        return with_exchange(ticker.lstrip("'"), exchange)
    return (stock_code(text) if bare_codes_are_stocks else None) or text.upper()
