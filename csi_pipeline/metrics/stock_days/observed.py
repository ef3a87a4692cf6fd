"""Which rows there are, and whether each is a day of trading."""

import numpy as np
import polars as pl

from csi_pipeline.metrics.common import DATE, latest_row, positive, previous
from csi_pipeline.polars_utils import number_stocks

IS_EARLIER = pl.col("is_earlier")  # the stock's last stored row, which is only there for the next rows to start from
_CLOSE, _GIVEN, _VOLUME, _TRADED = pl.col("close"), pl.col("total_return"), pl.col("volume"), pl.col("traded")


def combine_quotes(quotes: pl.DataFrame, implied: pl.DataFrame) -> pl.DataFrame:
    """A real quote wins over an implied one."""
    is_implied = _CLOSE.is_null() & _GIVEN.is_null() & pl.col("implied_close").is_not_null()
    has_trade = pl.coalesce(_CLOSE > 0, _GIVEN.is_not_null() | (_VOLUME > 0), False)
    traded = pl.when(is_implied).then("implied_traded").otherwise(has_trade) & _VOLUME.ne_missing(0)
    close = pl.when(is_implied).then("implied_close").otherwise(positive("close"))
    return (
        quotes.join(implied, ["security", "trade_date"], "full" if len(implied) else "left", coalesce=True)
        .with_columns(
            is_implied=is_implied,
            traded=traded,
            close=pl.coalesce(close, pl.when(~traded).then(positive("prev_close"))),
            prev_close=positive("prev_close"),
            has_old_code=pl.coalesce("has_old_code", "has_old_code_right"),
            is_filled=False,
            is_quoted=pl.col("is_quoted").fill_null(False) | pl.col("implied_traded").is_not_null(),
            # CSI's file has the stock, so it may well have traded.
            lacks_price=pl.col("implied_traded").is_not_null() & ~is_implied & _CLOSE.is_null(),
        )
        .drop("implied_close", "implied_traded", "has_old_code_right")
    )


def fill_unquoted_days(observed: pl.DataFrame, listings: pl.DataFrame, priced_days: pl.Series) -> pl.DataFrame:
    """Many vendors leave out suspended days. A stock with a listing date gets a row on each day that others have."""
    declared = listings.filter(pl.col("listed_on").is_not_null())["security"].unique()
    stock = pl.Series("security", number_stocks(observed["security"], declared))
    day = DATE.replace_strict(priced_days, range(len(priced_days)), default=None, return_dtype=pl.Int32)
    seen = observed.select(stock, day).drop_nulls().filter(pl.col("security") >= 0)
    is_unquoted = np.ones((len(declared), len(priced_days)), bool)  # a grid is far quicker than a join on codes
    is_unquoted[seen["security"].to_numpy(), seen["trade_date"].to_numpy()] = False
    stocks, days = is_unquoted.nonzero()
    filled = pl.DataFrame({"security": declared[stocks], "trade_date": priced_days[days]})
    return filled.with_columns(is_filled=True, is_quoted=False, traded=False, is_implied=False)


def without_false_trading(rows: pl.DataFrame) -> pl.DataFrame:
    """Correct `traded` where a row only repeats another, and add `is_filler`. Rows are sorted by stock and date."""
    closes = pl.when(IS_EARLIER).then("last_traded_close").otherwise(_CLOSE)
    last_close = previous(closes.gather(latest_row(_TRADED | IS_EARLIER)))
    repeats = _CLOSE.eq(last_close) | _CLOSE.eq(pl.col("prev_close")) | (_CLOSE.is_null() & _GIVEN.eq(0))
    rows = rows.with_columns(repeats=repeats.fill_null(False))
    rows = rows.with_columns(is_filler=_is_filler(), is_halted=_is_halted())
    # A stock whose real quotes have stopped, and whose implied close has not moved, is suspended.
    has_stopped = pl.col("is_implied") & pl.col("stands_still") & ~previous(pl.col("is_implied"))
    return rows.with_columns(
        traded=_TRADED & ~pl.any_horizontal("is_filler", "is_halted", has_stopped.fill_null(False)),
        volume=pl.when("is_halted").then(0).otherwise(_VOLUME),
        close=pl.when(~pl.col("is_filler")).then(_CLOSE),
    ).drop("repeats", "is_halted")


def _is_filler() -> pl.Expr:
    """A row on a closed day that tells of no trading of its own. One that does shows that the calendar is wrong."""
    figure = pl.coalesce(_CLOSE, _GIVEN)
    following = pl.when(pl.col("security") == pl.col("security").shift(-1)).then(figure.shift(-1))
    copies_neighbour = (figure.eq(previous(figure)) | figure.eq(following)).fill_null(False)
    return ~IS_EARLIER & pl.col("previous_open_day").is_null() & (~_TRADED | pl.col("repeats") | copies_neighbour)


def _is_halted() -> pl.Expr:
    """A repeated close without a volume, where the stock had volumes until then and the file has some."""
    is_blank = _VOLUME.is_null() & positive("amount").is_null() & pl.col("file_has_volumes")
    is_suspect = (_TRADED & ~IS_EARLIER & ~pl.col("is_implied") & pl.col("repeats") & is_blank).fill_null(False)
    had_volume = (_VOLUME.is_not_null() | ~_TRADED).gather(latest_row(~is_suspect))
    return is_suspect & pl.coalesce(had_volume, "file_has_its_volume", False)
