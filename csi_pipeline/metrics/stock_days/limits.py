"""The exchanges' daily price limits."""

from datetime import date

import polars as pl

from csi_pipeline.metrics.common import DATE

_BOARD = pl.col("board")
_LIMIT = (
    pl.when(_BOARD == "bse").then(0.3)
    .when((_BOARD == "star") | ((_BOARD == "chinext") & DATE.ge(date(2020, 8, 24)))).then(0.2)
    .when(DATE.ge(date(1996, 12, 16))).then(0.1)
)  # fmt: skip


def is_beyond_limit(move: pl.Expr) -> pl.Expr:
    return move.abs() > _LIMIT + 0.011 / pl.coalesce("prev_close", "previous_close")  # prices are rounded to a fen
