"""Each stock's close, return and size on each day, from whatever inputs there are."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from csi_pipeline.metrics.common import DATE, as_of
from csi_pipeline.metrics.listings import with_listing
from csi_pipeline.metrics.returns import IS_A_SHARE
from csi_pipeline.metrics.stock_days.carried import carried_forward
from csi_pipeline.metrics.stock_days.observed import observed_days, silent_days
from csi_pipeline.metrics.stock_days.returns import with_returns
from csi_pipeline.metrics.stock_days.shares import with_shares

EVENT_FILE_HOLDS_DAYS = 10


@dataclass(frozen=True)
class StockInputs:
    quotes: pl.DataFrame
    implied: pl.DataFrame
    listings: pl.DataFrame
    share_classes: pl.DataFrame
    earlier: pl.DataFrame  # each stock's last row of stock_days before these
    actions: pl.DataFrame
    actions_known_from: pl.DataFrame  # security, valid_from
    event_file_days: pl.Series  # the dates of CSI's cafuture files
    data_starts: date
    trust_raw_closes: bool = False


def stock_days(inputs: StockInputs) -> pl.DataFrame:
    observed = observed_days(inputs.quotes, inputs.implied)
    rows = pl.concat([observed, silent_days(observed, inputs.listings)], how="diagonal")
    rows = with_shares(with_listing(rows, inputs.listings), inputs.share_classes)
    rows = _with_actions_known(rows.filter(pl.col("is_filled").is_null() | pl.col("is_listed")), inputs)
    rows = carried_forward(rows, inputs.earlier, inputs.actions, inputs.data_starts)
    return with_returns(rows, inputs.actions, inputs.trust_raw_closes)


def _with_actions_known(rows: pl.DataFrame, inputs: StockInputs) -> pl.DataFrame:
    files = pl.DataFrame({"valid_from": inputs.event_file_days}).with_columns(_by_csi=True)
    rows = as_of(rows, files, None, within_days=EVENT_FILE_HOLDS_DAYS)
    rows = rows.join(inputs.actions_known_from, "security", "left", maintain_order="left")
    known = IS_A_SHARE & (pl.col("_by_csi") | DATE.ge(pl.col("valid_from")))
    return rows.with_columns(actions_known=known.fill_null(False)).drop("_by_csi", "valid_from")
