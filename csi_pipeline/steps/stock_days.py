"""`derived.stock_days`, on which every stock and industry table rests."""

import polars as pl

from csi_pipeline.metrics.stock_days.actions import ACTION, combined_actions
from csi_pipeline.metrics.stock_days.days import EVENT_FILE_HOLDS_DAYS, StockInputs, stock_days
from csi_pipeline.metrics.stock_days.implied import LOOKBACK_DAYS, implied_quotes
from csi_pipeline.spans import ALL_TIME, Span
from csi_pipeline.steps.reader import Reader
from csi_pipeline.steps.step import Step, onward
from csi_pipeline.tables import market
from csi_pipeline.tables.derived.listings import LISTINGS
from csi_pipeline.tables.derived.stock_days import STOCK_DAYS
from csi_pipeline.tables.vendor.indices import CORPORATE_ACTIONS, SHARE_COUNTS
from csi_pipeline.trading_calendar import LONGEST_HOLIDAY_DAYS
from csi_pipeline.warehouse.slices import between


def _stock_days(reader: Reader, span: Span) -> pl.DataFrame:
    settings, quotes, listings = reader.home.settings, reader.rows(market.QUOTES, span), reader.rows(LISTINGS)
    share_counts = reader.query(f"""
        SELECT DISTINCT ON (file_date, security) security, file_date AS trade_date, effective_date,
            total_shares::BIGINT AS total_shares, free_float_shares::BIGINT AS free_float_shares,
            reference_price::DOUBLE AS reference_price
        FROM vendor.share_counts WHERE system = 'ashare' AND {between("file_date", span.widened(before=LOOKBACK_DAYS))}
        ORDER BY file_date, security, source_line DESC""")
    still_listed = reader.held(LISTINGS, span).filter("is_listed", pl.col("listed_on").is_not_null())
    stocks = pl.concat(frame.select(pl.col("security").unique()) for frame in (quotes, share_counts, still_listed))
    earlier = _last_rows(reader, span, stocks.unique())

    first_needed = earlier.select(pl.coalesce("last_traded_on", "trade_date").min()).item() or span.first
    ex_dates = Span(
        min(first_needed, span.widened(before=LOOKBACK_DAYS).first), span.widened(after=LONGEST_HOLIDAY_DAYS).last
    )
    announced = _announced_actions(reader, ex_dates)
    actions = combined_actions(reader.rows(market.DIVIDENDS, ex_dates, ACTION), announced)
    implied = implied_quotes(share_counts, actions, settings.reference_price_excludes_dividends)
    event_files = reader.query(f"""
        SELECT DISTINCT file_date FROM meta.source_files
        WHERE status = 'loaded' AND kind = 'cafuture' AND feed = 'ashare'
        AND {between("file_date", span.widened(before=EVENT_FILE_HOLDS_DAYS))}""")
    inputs = StockInputs(
        quotes,
        implied.filter(pl.col("trade_date") >= span.first),
        listings,
        reader.held(market.SHARE_CLASSES, span),
        earlier,
        actions,
        reader.query("SELECT security, min(ex_date) AS valid_from FROM market.dividends GROUP BY ALL"),
        event_files.to_series(),
        min(
            (found.first for table in (market.QUOTES, SHARE_COUNTS) if (found := reader.extent(table, ALL_TIME))),
            default=span.first,
        ),
        settings.trust_raw_closes,
    )
    return stock_days(inputs)


def _last_rows(reader: Reader, span: Span, stocks: pl.DataFrame) -> pl.DataFrame:
    """Each stock's last row before the span. For most it is on the day before, so history is seldom searched."""
    before = f"trade_date < DATE '{span.first}'"
    day = reader.day(f"SELECT max(trade_date) FROM derived.stock_days WHERE {before}")
    recent = reader.rows(STOCK_DAYS, Span(day or span.first, day or ALL_TIME.first))
    absent = stocks.join(recent, "security", "anti")
    if day is None or absent.is_empty():
        return recent
    query = f"""SELECT security, max(trade_date) AS trade_date FROM derived.stock_days SEMI JOIN wanted USING (security)
        WHERE {before} GROUP BY ALL"""
    last_days = reader.query(query, absent)
    if last_days.is_empty():
        return recent
    return pl.concat(
        [
            recent,
            reader.query("FROM derived.stock_days SEMI JOIN wanted USING (security, trade_date)", last_days).select(
                recent.columns
            ),
        ]
    )


def _announced_actions(reader: Reader, ex_dates: Span) -> pl.DataFrame:
    """CSI's events as its last file before each ex-date has them, so one that was withdrawn or moved is left out."""
    return reader.query(f"""
        WITH files AS (
            SELECT DISTINCT file_date AS last_file FROM meta.source_files
            WHERE status = 'loaded' AND kind = 'cafuture' AND feed = 'ashare'),
        events AS (
            SELECT constituent_code AS security, effective_date AS ex_date, file_date,
                max(dividend)::DOUBLE AS cash_per_share, max(bonus_ratio)::DOUBLE AS bonus_ratio,
                max(rights_ratio)::DOUBLE AS rights_ratio, max(rights_price)::DOUBLE AS rights_price
            FROM vendor.corporate_actions
            WHERE system = 'ashare' AND {between("effective_date", ex_dates)} GROUP BY ALL)
        SELECT {", ".join(ACTION)} FROM events ASOF JOIN files ON ex_date > last_file WHERE file_date = last_file""")


def _from_the_eve(reader: Reader, span: Span) -> Span:
    """An action changes the close that is implied for the day before it."""
    eve = reader.day(f"""SELECT min(file_date) FROM vendor.share_counts
        WHERE {between("file_date", Span(span.first, span.first).widened(before=LONGEST_HOLIDAY_DAYS))}
        AND effective_date >= DATE '{span.first}'""")
    return Span(eve or span.first, ALL_TIME.last)


def _from_first_row_affected(reader: Reader, span: Span) -> Span:
    """A listing date also unlists the stock's rows before it."""
    first = reader.day(f"""
        SELECT min(trade_date) FROM derived.stock_days s
        LEFT JOIN (SELECT DISTINCT security, listed_on AS declared FROM derived.listings) USING (security)
        WHERE (trade_date < declared AND {between("declared", span)})
            OR (trade_date < listed_on AND {between("listed_on", span)})""")
    return Span(min(first or span.first, span.first), ALL_TIME.last)


# Each row rests on the stock's row before, so every change reaches onward. Later tables see only the real changes.
STEPS = (
    Step(
        STOCK_DAYS,
        _stock_days,
        dict.fromkeys((market.QUOTES, SHARE_COUNTS, CORPORATE_ACTIONS, market.SHARE_CLASSES), onward)
        | {market.DIVIDENDS: _from_the_eve, LISTINGS: _from_first_row_affected},
        (market.QUOTES, SHARE_COUNTS),
        settings=("reference_price_excludes_dividends", "trust_raw_closes"),
    ),
)
