"""What each row takes from the stock's rows before it."""

from datetime import date

import polars as pl

from csi_pipeline.metrics.common import DATE, latest_row, previous, starts_run
from csi_pipeline.metrics.quote_counts import MAX_SUSPENSION_DAYS
from csi_pipeline.metrics.stock_days.actions import with_ex_rights_close
from csi_pipeline.metrics.stock_days.observed import IS_EARLIER
from csi_pipeline.metrics.stock_days.shares import SHARE_COLUMNS
from csi_pipeline.polars_utils import sort_by_stock

_STATE = (
    "security",
    "trade_date",
    "name",
    "has_old_code",
    "traded",
    "is_implied",
    "close",
    "total_return",
    "volume",
    *SHARE_COLUMNS,
    "last_traded_on",
    "last_traded_close",
    "missing_since",
)
_PREVIOUS_VALUES = {"prev_float_value": "float_shares", "prev_total_value": "total_shares", "prev_h_value": "h_shares"}
_CLOSE, _TRADED, _IS_FILLED = pl.col("close"), pl.col("traded"), pl.col("is_filled")


def with_earlier_rows(earlier: pl.DataFrame, *parts: pl.DataFrame) -> pl.DataFrame:
    """Sorted by stock and date, each stock's last stored row first."""
    state = earlier.select(*_STATE, stored_listed_on="listed_on", is_earlier=True, is_filled=False)
    return sort_by_stock(pl.concat([state, *(part.with_columns(is_earlier=False) for part in parts)], how="diagonal"))


def needs_a_row() -> pl.Expr:
    """No day is filled before a stock's first row, or while it is not listed."""
    return ~_IS_FILLED | (pl.col("is_listed") & latest_row(~_IS_FILLED).is_not_null())


def with_carried_prices(rows: pl.DataFrame, actions: pl.DataFrame) -> pl.DataFrame:
    """A day without a price of its own takes the last one, less the actions since."""
    last_trade, last_quote = latest_row(_TRADED | IS_EARLIER), latest_row(~_IS_FILLED)
    rows = rows.with_columns(
        pl.col("name", "has_old_code").gather(last_quote),
        last_traded_on=pl.when(_TRADED).then(DATE).otherwise("last_traded_on").gather(last_trade),
        last_traded_close=pl.when(_TRADED).then(_CLOSE).otherwise("last_traded_close").gather(last_trade),
    ).filter(~_IS_FILLED | ((DATE - pl.col("last_traded_on")).dt.total_days() <= MAX_SUSPENSION_DAYS))
    # A vendor that repeats the last close through a suspension does so across an ex-date too.
    has_own_price = _TRADED | IS_EARLIER | (_CLOSE.is_not_null() & _CLOSE.ne_missing(pl.col("last_traded_close")))
    priced = latest_row(has_own_price | (pl.col("lacks_price") & _CLOSE.is_null()))
    rows = rows.with_columns(
        previous_day=DATE.gather(priced),
        previous_close=_CLOSE.gather(priced),
        is_carried=~has_own_price & pl.col("prev_close").is_null(),
    )
    carried = rows.select("security", DATE, "previous_day", "previous_close").with_row_index()
    carried = with_ex_rights_close(carried.filter(DATE.gt(pl.col("previous_day"))), actions).filter("has_action")
    closes = pl.coalesce("previous_close", pl.when(pl.col("previous_day").is_null()).then(_CLOSE))
    return rows.with_columns(
        close=rows.select(closes).to_series().scatter(carried["index"], carried["ex_rights_close"])
    )


def with_previous_days(rows: pl.DataFrame, data_starts: date) -> pl.DataFrame:
    first_day = pl.when(~IS_EARLIER & DATE.gt(data_starts)).then(DATE).otherwise("stored_listed_on")
    return rows.with_columns(
        has_listing_date=pl.col("listed_on").is_not_null(),
        listed_on=pl.coalesce("listed_on", first_day.gather(latest_row(starts_run("security")))),
        previous_day=previous(pl.col("last_traded_on")),
        previous_close=previous(pl.col("last_traded_close")),
        share_growth=pl.col("total_shares") / previous(pl.col("total_shares")),
        **{value: previous(_CLOSE * pl.col(shares)) for value, shares in _PREVIOUS_VALUES.items()},
    )


def revalue_after_holes(rows: pl.DataFrame) -> pl.DataFrame:
    """The last row before a hole is no previous close, so the quote's own previous close values the stock."""
    if rows["missing_since"].is_null().all():
        return rows
    follows_hole = pl.col("missing_since").is_not_null()
    return rows.with_columns(
        pl.when(follows_hole).then(pl.col("prev_close") * pl.col(shares)).otherwise(value).alias(value)
        for value, shares in _PREVIOUS_VALUES.items()
    )
