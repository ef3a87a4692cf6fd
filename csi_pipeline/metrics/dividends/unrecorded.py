"""Ex-dates that the quotes show and the loaded dividends lack."""

import polars as pl

from csi_pipeline.metrics.common import DATE, positive
from csi_pipeline.metrics.stock_days.actions import CASH, HALF_A_FEN, SHARES_AFTER

MAX_DAYS_FROM_DROP = 7  # a recorded distribution this close to a drop is taken to be its cause
RETURN_ROUNDING = 2e-4  # of the price, where the previous close is worked out from a rounded return
_CASH_TOLERANCE = 0.25  # shares that the company bought back get no dividend, so the drop can differ from the cash
_LAST_CLOSE, _EX_RIGHTS = pl.col("last_close"), pl.col("prev_close")


def find_unrecorded_distributions(drops: pl.DataFrame, dividends: pl.DataFrame) -> pl.DataFrame:
    """The price drops that no recorded distribution explains, with `bonus_ratio` where new shares alone explain one.

    `drops` has the days whose prev_close is below `last_close`, the close of the trading day before, and
    `share_growth`, the day's share count over the count of the day before.
    """
    recorded = (
        drops.select("security", DATE)
        .join(dividends, "security")
        .filter((pl.col("ex_date") - DATE).dt.total_days().abs() <= MAX_DAYS_FROM_DROP)
        .group_by("security", DATE)
        .agg(cash=CASH.sum(), shares_after=SHARES_AFTER.product(), has_rights=positive("rights_ratio").count() > 0)
    )
    rows = drops.join(recorded, ["security", "trade_date"], "left")
    cash, growth = pl.col("cash").fill_null(0.0), pl.col("share_growth")

    def cash_left(shares_after: pl.Expr) -> pl.Expr:
        return _LAST_CLOSE - cash - _EX_RIGHTS * shares_after

    def rounding(shares_after: pl.Expr) -> pl.Expr:
        return HALF_A_FEN * shares_after + RETURN_ROUNDING * _LAST_CLOSE + _CASH_TOLERANCE * cash

    shares_after = pl.col("shares_after").fill_null(1.0)
    is_unexplained = (cash_left(shares_after) > rounding(shares_after)) & ~pl.col("has_rights").fill_null(False)
    is_bonus_issue = (growth > shares_after) & (cash_left(growth).abs() <= rounding(growth))
    return rows.filter(is_unexplained).with_columns(bonus_ratio=pl.when(is_bonus_issue).then(growth / shares_after - 1))
