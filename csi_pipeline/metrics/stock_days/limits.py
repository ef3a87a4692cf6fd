"""The exchanges' daily price limits."""

from datetime import date

import polars as pl

from csi_pipeline.metrics.common import DATE

FREE_DAYS = 5  # under the registration system, a new stock has no limit on its first five days
_BOARD = pl.col("board")
_IS_REFORMED = (_BOARD == "star") | ((_BOARD == "chinext") & DATE.ge(date(2020, 8, 24)))
PRICE_LIMIT = (
    pl.when(_BOARD == "bse").then(0.3).when(_IS_REFORMED).then(0.2).when(DATE.ge(date(1996, 12, 16))).then(0.1)
)
_HAS_FREE_DAYS = _IS_REFORMED | ((_BOARD != "bse") & DATE.ge(date(2023, 4, 10)))


def is_beyond_limit(move: pl.Expr) -> pl.Expr:
    """Needs PRICE_LIMIT as the column `limit`."""
    rounding = 0.011 / pl.coalesce("prev_close", "previous_close", 1.0)  # prices are rounded to a fen
    return (move.abs() > pl.col("limit") + rounding).fill_null(False)


def has_no_limit(move: pl.Expr) -> pl.Expr:
    """A first row that only stands for the listing date excuses a rise, as of a new issue, but no fall."""
    listed_on, is_declared = pl.col("listed_on"), pl.col("has_listing_date")
    is_new = is_declared & _HAS_FREE_DAYS & listed_on.is_between("free_if_listed_from", DATE)
    return (is_new | (DATE.eq(listed_on) & (is_declared | (move > 0)))).fill_null(False)
