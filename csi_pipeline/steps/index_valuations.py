"""Each index's ratios, from its members and their ratios."""

from collections.abc import Iterator

import polars as pl

from csi_pipeline.metrics.index_valuations import IndexInputs, index_valuations
from csi_pipeline.polars_utils import number_stocks
from csi_pipeline.spans import Span
from csi_pipeline.steps.reader import Reader
from csi_pipeline.steps.step import Step, all_days, days_later, same_days
from csi_pipeline.tables import market
from csi_pipeline.tables.derived.cninfo import CNINFO_PROFITS
from csi_pipeline.tables.derived.financials import FINANCIALS_KNOWN
from csi_pipeline.tables.derived.index_valuations import INDEX_VALUATIONS, MAX_LIST_AGE_DAYS, RATIO_NAMES
from csi_pipeline.tables.derived.listings import CODE_CHANGES
from csi_pipeline.tables.derived.shares import SHARE_HISTORY
from csi_pipeline.tables.derived.stock_days import STOCK_DAYS
from csi_pipeline.tables.derived.valuations import STOCK_VALUATIONS
from csi_pipeline.tables.vendor.indices import CLOSE_WEIGHTS
from csi_pipeline.tables.vendor.industry_pe import INDUSTRY_PE
from csi_pipeline.trading_calendar import LONGEST_HOLIDAY_DAYS
from csi_pipeline.warehouse.scope import between

_MAX_LIST_ROWS = 2_000_000  # in memory at once
_MAX_DAYS = 200  # likewise


def _value_indices(reader: Reader, span: Span) -> Iterator[pl.DataFrame]:
    """CSI sends up to 400,000 weights a day, so such a span is done a few days at a time."""
    lists = reader.query(f"""
        SELECT index_code, effective_date, count(*) AS n_members, count(*) FILTER (weight > 0) > 0 AS has_weights
        FROM vendor.close_weights WHERE {between("effective_date", span.widened(before=MAX_LIST_AGE_DAYS))}
        GROUP BY ALL ORDER BY effective_date""")
    if lists.is_empty():
        return
    n_rows = int(_lists_in_force(lists, span)["n_members"].sum())
    for part in span.chunks(min(_MAX_DAYS, max(1, span.length * _MAX_LIST_ROWS // n_rows))):
        if not (in_force := _lists_in_force(lists, part)).is_empty():
            yield _value_with_lists(reader, part, in_force)


def _lists_in_force(lists: pl.DataFrame, span: Span) -> pl.DataFrame:
    """A list without weights replaces the members, but not the weights."""
    day = pl.col("effective_date")
    as_members, as_weights = day.shift(-1).over("index_code"), day.shift(-1).over("index_code", "has_weights")
    replaced_on = pl.when("has_weights").then(as_weights).otherwise(as_members)
    return lists.filter(
        (replaced_on > span.first).fill_null(True), day.is_between(*span.widened(before=MAX_LIST_AGE_DAYS))
    )


def _value_with_lists(reader: Reader, span: Span, lists: pl.DataFrame) -> pl.DataFrame:
    lists, dates = lists.with_row_index("list"), lists["effective_date"]
    members = reader.query(
        f"""SELECT list, weight::DOUBLE AS weight, coalesce(changes.security, constituent_code) AS security
        FROM vendor.close_weights JOIN wanted USING (index_code, effective_date)
        LEFT JOIN derived.code_changes changes ON changes.former_security = constituent_code
        WHERE {between("effective_date", Span(dates[0], dates[-1]))}""",
        lists,
    )
    stocks = members["security"].unique().sort()
    # A weight moves from the last close up to its list's date.
    last_trading_day = reader.home.calendar.owner
    since = min([span.first, *map(last_trading_day, dates.filter(lists["has_weights"]).head(1))])

    def read(macro: str, *unused: str) -> pl.DataFrame:
        arguments = f"(SELECT list(security) FROM wanted), DATE '{since}', DATE '{span.last}'"
        rows = reader.query(f"SELECT * EXCLUDE ({', '.join(unused)}) FROM {macro}({arguments})", stocks.to_frame())
        return _with_stock_numbers(rows, stocks)

    ratios = read("member_ratios", *(f"{name}_source" for name in RATIO_NAMES))
    if ratios.is_empty():
        return ratios
    inputs = IndexInputs(
        lists=lists.rename({"effective_date": "list_date"}),
        members=_with_stock_numbers(members, stocks),
        ratios=ratios,
        returns=read("internal.member_returns", "listed_on"),
        n_stocks=len(stocks),
        last_trading_day=last_trading_day,
    )
    return index_valuations(inputs, span.first)


def _with_stock_numbers(rows: pl.DataFrame, stocks: pl.Series) -> pl.DataFrame:
    return rows.with_columns(stock=number_stocks(rows["security"], stocks)).drop("security")


def _until_next_weights(reader: Reader, span: Span) -> Span:
    """A day's prices move the weights of every list that is in force, until the index has a newer one."""
    near = span.widened(before=MAX_LIST_AGE_DAYS, after=MAX_LIST_AGE_DAYS + LONGEST_HOLIDAY_DAYS)
    last = reader.day(f"""
        SELECT max(last_day) FROM (
            SELECT effective_date, least(
                lead(effective_date) OVER (PARTITION BY index_code ORDER BY effective_date) - 1,
                effective_date + {MAX_LIST_AGE_DAYS}) AS last_day
            FROM (
                SELECT DISTINCT index_code, effective_date FROM vendor.close_weights
                WHERE {between("effective_date", near)} AND weight > 0))
        WHERE effective_date <= DATE '{span.last}' + {LONGEST_HOLIDAY_DAYS}""")
    return Span(span.first, max(span.last, last or span.last))


def _compute(reader: Reader, span: Span) -> pl.DataFrame:
    parts = [part for part in _value_indices(reader, span) if not part.is_empty()]
    return pl.concat(parts, how="diagonal") if parts else pl.DataFrame()


STEPS = (
    Step(
        INDEX_VALUATIONS,
        _compute,
        {
            CLOSE_WEIGHTS: days_later(MAX_LIST_AGE_DAYS),
            INDUSTRY_PE: same_days,
            market.STOCK_RATIOS: _until_next_weights,
            STOCK_DAYS: _until_next_weights,
            STOCK_VALUATIONS: _until_next_weights,
            FINANCIALS_KNOWN: same_days,
            CNINFO_PROFITS: same_days,
            SHARE_HISTORY: _until_next_weights,
            CODE_CHANGES: all_days,
        },
        (INDUSTRY_PE, STOCK_VALUATIONS, market.STOCK_RATIOS),
        revision=2,
        has_independent_chunks=True,
    ),
)
