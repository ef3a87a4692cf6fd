"""What each row takes from the stock's rows before it."""

from datetime import date

import polars as pl

from csi_pipeline.metrics.common import DATE, latest_row, previous, starts_run
from csi_pipeline.metrics.stock_days.actions import with_carried_closes_adjusted
from csi_pipeline.metrics.stock_days.implied import UNEXPLAINED_GROWTH

MOST_DAYS_FILLED = 730  # a declared stock that is silent for longer has most likely been delisted
_PRICED = ("close", "total_shares", "float_shares")  # carried together, so that their product stays a true value
_IS_EARLIER = pl.col("_is_earlier")


def carried_forward(
    rows: pl.DataFrame, earlier: pl.DataFrame, actions: pl.DataFrame, data_starts: date
) -> pl.DataFrame:
    state = earlier.select(
        "security", DATE, *_PRICED, "name", "is_implied", "listed_on", "last_traded_on", "last_traded_close"
    )
    rows = pl.concat([state.with_columns(_is_earlier=True), rows.with_columns(_is_earlier=False)], how="diagonal")
    rows = rows.sort("security", maintain_order=True)  # each part is in date order
    is_filled, traded = pl.col("is_filled").is_not_null(), pl.col("traded").fill_null(False)
    # A stock whose real quotes have stopped, and whose implied close has not moved, is suspended.
    has_stopped = pl.col("is_implied") & pl.col("stands_still") & ~previous(pl.col("is_implied"))
    rows = rows.filter(latest_row(~is_filled).is_not_null()).with_columns(traded & has_stopped.ne_missing(True))
    is_first_row = starts_run("security")
    is_priced = traded | _IS_EARLIER | pl.col("close").is_not_null() | pl.col("_has_no_price")
    first_day = pl.when(~_IS_EARLIER & DATE.gt(data_starts)).then(DATE).otherwise("listed_on")
    rows = rows.with_columns(_priced=latest_row(is_priced), _traded=latest_row(traded | _IS_EARLIER)).with_columns(
        pl.col(_PRICED).gather("_priced"),
        priced_on=DATE.gather("_priced"),
        name=pl.col("name").gather(latest_row(~is_filled)),
        last_traded_on=pl.when(traded).then(DATE).otherwise("last_traded_on").gather("_traded"),
        last_traded_close=pl.when(traded).then("close").otherwise("last_traded_close").gather("_traded"),
        listed_on=pl.coalesce("listed_on", first_day.gather(latest_row(is_first_row))),
    )
    rows = rows.filter(~is_filled | ((DATE - pl.col("last_traded_on")).dt.total_days() <= MOST_DAYS_FILLED))
    return (
        with_carried_closes_adjusted(rows, actions)
        .with_columns(
            has_new_shares=pl.col("total_shares") > UNEXPLAINED_GROWTH * previous(pl.col("total_shares")),
            previous_day=previous(pl.col("last_traded_on")),
            previous_close=previous(pl.col("last_traded_close")),
            prev_float_value=previous(pl.col("close") * pl.col("float_shares")),
            prev_total_value=previous(pl.col("close") * pl.col("total_shares")),
        )
        .filter(~_IS_EARLIER)
    )
