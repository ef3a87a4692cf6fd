"""Each company's trailing dividends."""

import polars as pl

from csi_pipeline.codes import B_SHARE_CURRENCY
from csi_pipeline.metrics.dividends.trailing import MIN_ON_RECORD, trailing_dividends, with_shares_paid
from csi_pipeline.metrics.dividends.unrecorded import (
    MAX_DAYS_FROM_DROP,
    RETURN_ROUNDING,
    find_unrecorded_distributions,
)
from csi_pipeline.metrics.stock_days.actions import HALF_A_FEN
from csi_pipeline.spans import DAY, Span
from csi_pipeline.steps.listings import CODES, under_every_code
from csi_pipeline.steps.reader import Reader
from csi_pipeline.steps.step import Step, all_days, daily_step, same_days
from csi_pipeline.tables import market
from csi_pipeline.tables.derived.dividends import DIVIDEND_COVERAGE, DIVIDENDS_KNOWN, UNRECORDED_DISTRIBUTIONS
from csi_pipeline.tables.derived.listings import CODE_CHANGES, LISTINGS
from csi_pipeline.tables.derived.shares import SHARE_HISTORY
from csi_pipeline.tables.derived.stock_days import STOCK_DAYS
from csi_pipeline.trading_calendar import LONGEST_HOLIDAY_DAYS
from csi_pipeline.warehouse.scope import between


def _unrecorded(reader: Reader, span: Span) -> pl.DataFrame:
    """Only a drop between two trading days in a row counts, because across a gap it may be a missing day's move."""
    drops = reader.query(f"""
        SELECT security, trade_date, prev_close, total_shares, close / (1 + raw_change) AS last_close
        FROM derived.stock_days
        WHERE {between("trade_date", span)} AND {reader.among()} AND board NOT IN {tuple(B_SHARE_CURRENCY)}
            AND NOT is_first_day AND last_close - prev_close > {HALF_A_FEN} + {RETURN_ROUNDING} * last_close""")
    if drops.is_empty():
        return drops
    drops = _with_eve(reader, drops, "trade_date")
    eves = reader.query(
        f"""SELECT security, trade_date AS eve, total_shares AS shares_before FROM derived.stock_days
        SEMI JOIN wanted USING (security, trade_date)
        WHERE {between("trade_date", span.widened(before=LONGEST_HOLIDAY_DAYS))} AND traded""",
        drops.select("security", trade_date="eve"),
    )
    drops = drops.join(eves, ["security", "eve"]).with_columns(
        share_growth=pl.col("total_shares") / pl.col("shares_before")
    )
    recorded = reader.rows(market.DIVIDENDS, _near_ex_date(reader, span))
    return find_unrecorded_distributions(drops, under_every_code(reader, recorded, ["ex_date"]))


def _near_ex_date(reader: Reader, span: Span) -> Span:
    return span.widened(MAX_DAYS_FROM_DROP, MAX_DAYS_FROM_DROP)


def _with_eve(reader: Reader, rows: pl.DataFrame, day: str) -> pl.DataFrame:
    """Adds `eve`, the trading day before."""
    eves = {each: reader.home.calendar.owner(each - DAY) for each in rows[day].unique()}
    return rows.with_columns(eve=pl.col(day).replace_strict(eves, default=None, return_dtype=pl.Date))


def _dividends_known(reader: Reader, span: Span) -> pl.DataFrame:
    dividends = _with_eve(reader, under_every_code(reader, reader.rows(market.DIVIDENDS), ["ex_date"]), "ex_date")
    unrecorded = under_every_code(reader, reader.rows(UNRECORDED_DISTRIBUTIONS), ["trade_date"])
    if dividends.is_empty() and unrecorded.is_empty():
        return dividends
    days = pl.concat(dividends.select("security", trade_date=day) for day in ("eve", "ex_date"))
    query = f"""SELECT security, trade_date, total_shares FROM derived.stock_days
        SEMI JOIN wanted USING (security, trade_date) WHERE {reader.among()}"""
    counts = under_every_code(reader, reader.query(query, days), ["trade_date"])
    return trailing_dividends(with_shares_paid(dividends, counts, reader.rows(SHARE_HISTORY)), unrecorded)


def _has_ex_dates(reader: Reader, span: Span) -> bool:
    """Of a stock's days, only those about an ex-date matter."""
    around = span.widened(after=LONGEST_HOLIDAY_DAYS)
    ex_dates = (reader.extent(table, around) for table in (market.DIVIDENDS, UNRECORDED_DISTRIBUTIONS))
    return any(ex_dates) or bool(reader.extent(DIVIDENDS_KNOWN, span))


def _coverage(reader: Reader, span: Span) -> pl.DataFrame:
    return reader.query(f"""
        SELECT trade_date, count(*) FILTER (on_record_from <= trade_date) >= {MIN_ON_RECORD} * count(*) AS is_complete
        FROM derived.stock_days LEFT JOIN (
            SELECT security, min(valid_from) AS on_record_from FROM derived.dividends_known
            WHERE dividend_per_share IS NOT NULL GROUP BY ALL) USING (security)
        WHERE {between("trade_date", span)} AND is_listed AND security = company GROUP BY trade_date""")


STEPS = (
    Step(
        UNRECORDED_DISTRIBUTIONS,
        _unrecorded,
        {STOCK_DAYS: same_days, market.DIVIDENDS: _near_ex_date, LISTINGS: same_days, CODE_CHANGES: all_days},
        (STOCK_DAYS,),
        settings=("holidays",),
        chunk_days=732,
    ),
    Step(
        DIVIDENDS_KNOWN,
        _dividends_known,
        dict.fromkeys((market.DIVIDENDS, UNRECORDED_DISTRIBUTIONS, SHARE_HISTORY, *CODES), all_days)
        | {STOCK_DAYS: same_days},
        (market.DIVIDENDS, UNRECORDED_DISTRIBUTIONS),
        settings=("holidays",),
        revision=3,
        is_affected=_has_ex_dates,
        by_stock=(market.DIVIDENDS, UNRECORDED_DISTRIBUTIONS, SHARE_HISTORY, STOCK_DAYS),
    ),
    daily_step(DIVIDEND_COVERAGE, _coverage, STOCK_DAYS, DIVIDENDS_KNOWN),
)
