"""Each stock's close, return and size on each day, from whatever inputs there are."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from csi_pipeline.metrics.common import DATE, as_of
from csi_pipeline.metrics.listings.codes import under_codes_of_the_day
from csi_pipeline.metrics.listings.status import with_company_of_the_day, with_listing
from csi_pipeline.metrics.returns import IS_A_SHARE
from csi_pipeline.metrics.stock_days.carried import (
    needs_a_row,
    revalue_after_holes,
    with_carried_prices,
    with_earlier_rows,
    with_previous_days,
)
from csi_pipeline.metrics.stock_days.holes import GapEvidence, drop_missing_days, with_missing_since, with_quoted_prices
from csi_pipeline.metrics.stock_days.limits import FREE_DAYS
from csi_pipeline.metrics.stock_days.observed import (
    IS_EARLIER,
    combine_quotes,
    fill_unquoted_days,
    without_false_trading,
)
from csi_pipeline.metrics.stock_days.returns import with_returns
from csi_pipeline.metrics.stock_days.shares import with_classes, with_shares

MAX_EVENT_FILE_AGE_DAYS = 10


@dataclass(frozen=True)
class StockInputs:
    """A renumbered stock is under its new code throughout, so that its history goes on."""

    quotes: pl.DataFrame  # with file_has_volumes and file_has_its_volume
    next_quotes: pl.DataFrame  # the first later quote of each stock that has none on the last of these days
    implied: pl.DataFrame
    listings: pl.DataFrame
    code_changes: pl.DataFrame
    share_history: pl.DataFrame
    bonuses: pl.DataFrame
    earlier: pl.DataFrame  # each stock's last row of stock_days before these
    actions: pl.DataFrame
    actions_known_from: pl.DataFrame  # security, valid_from
    event_file_days: pl.Series  # the dates of CSI's cafuture files
    priced_days: pl.Series  # the dates on which any stock has a price
    undelivered_days: pl.DataFrame  # exchange, trade_date
    open_days: pl.Series  # the exchanges' calendar, from some weeks before the earlier rows' last trade
    data_starts: date
    trust_raw_closes: bool = False


def stock_days(inputs: StockInputs) -> pl.DataFrame:
    evidence = GapEvidence(inputs.actions, inputs.listings, inputs.next_quotes)
    rows = combine_quotes(with_quoted_prices(inputs.quotes), inputs.implied)
    rows = with_earlier_rows(inputs.earlier, rows, fill_unquoted_days(rows, inputs.listings, inputs.priced_days))
    rows = with_listing(rows, inputs.listings).filter(needs_a_row())
    rows = without_false_trading(_with_facts_of_the_day(with_classes(rows, inputs.share_history), inputs))
    rows = drop_missing_days(with_carried_prices(rows, inputs.actions), inputs.undelivered_days, evidence)
    rows = with_shares(rows, inputs.bonuses, inputs.actions)
    rows = with_previous_days(rows.filter(~pl.col("is_filler")), inputs.data_starts)
    rows = with_missing_since(rows, inputs.undelivered_days, inputs.open_days, evidence).filter(~IS_EARLIER)
    rows = revalue_after_holes(with_returns(rows, inputs.actions, inputs.trust_raw_closes))
    return under_codes_of_the_day(with_company_of_the_day(rows, inputs.listings), inputs.code_changes)


def _with_facts_of_the_day(rows: pl.DataFrame, inputs: StockInputs) -> pl.DataFrame:
    """`previous_open_day` is empty on a closed day."""
    calendar = inputs.open_days.to_frame("trade_date").with_columns(
        previous_open_day=DATE.shift(), free_if_listed_from=DATE.shift(FREE_DAYS - 1)
    )
    files = pl.DataFrame({"valid_from": inputs.event_file_days}).with_columns(has_event_file=True)
    days = as_of(rows.select(DATE.unique()), files, None, within_days=MAX_EVENT_FILE_AGE_DAYS)
    days = days.join(calendar, "trade_date", "left").with_columns(has_prices=DATE.is_in(inputs.priced_days.to_list()))
    rows = rows.join(days, "trade_date", "left", maintain_order="left")
    rows = rows.join(inputs.actions_known_from, "security", "left", maintain_order="left")
    actions_known = IS_A_SHARE & (pl.col("has_event_file") | DATE.ge(pl.col("valid_from")))
    return rows.with_columns(
        actions_known=actions_known.fill_null(False),
        # Share counts that come before a day's prices say nothing of a suspension.
        lacks_price=pl.col("lacks_price").fill_null(False)
        | (~pl.col("has_prices") & pl.col("previous_open_day").is_not_null()),
    ).drop("has_event_file", "has_prices", "valid_from")
