"""Dividends, bonus issues and rights issues, and what they do to a price."""

import polars as pl

from csi_pipeline.codes import B_SHARE_CURRENCY, board_of
from csi_pipeline.distinct import mapped
from csi_pipeline.metrics.common import DATE

ACTION = ("security", "ex_date", "cash_per_share", "bonus_ratio", "rights_ratio", "rights_price")

# The exchanges' rule: ex-rights price = (close - CASH + RIGHTS_COST) / SHARES_AFTER.
CASH = pl.col("cash_per_share").fill_null(0.0)
RIGHTS_COST = (pl.col("rights_ratio") * pl.col("rights_price")).fill_null(0.0)
SHARES_AFTER = 1 + pl.col("bonus_ratio").fill_null(0.0) + pl.col("rights_ratio").fill_null(0.0)


def combined_actions(declared: pl.DataFrame, announced: pl.DataFrame) -> pl.DataFrame:
    """One row per stock and ex-date. The user's dividends win over CSI's events, column by column.

    The user's amounts are in yuan, so they cannot adjust a B share's price: such an action `is_unpriced`.
    """
    is_b_share = pl.lit(mapped(declared["security"], board_of).is_in(list(B_SHARE_CURRENCY)))
    in_yuan = is_b_share & (CASH + RIGHTS_COST > 0)
    declared = declared.select(ACTION).with_columns(
        pl.when(~in_yuan).then(pl.col("cash_per_share", "rights_price")), is_unpriced=in_yuan, by_csi=False
    )
    both = pl.concat([declared, announced.select(*ACTION, is_unpriced=False, by_csi=True)])
    return both.group_by("security", "ex_date").agg(
        pl.col(ACTION[2:]).first(ignore_nulls=True), pl.col("is_unpriced").all(), pl.col("by_csi").any()
    )


def ex_rights_closes(traded: pl.DataFrame, actions: pl.DataFrame) -> pl.DataFrame:
    """For each traded day that follows actions, the last traded close after all of them, as `ex_rights_close`.

    `traded` has `previous_day` and `previous_close`. A long suspension may hold several actions.
    """
    due = (
        actions.sort("ex_date")
        .join_asof(
            traded.sort(DATE),
            left_on="ex_date",
            right_on="trade_date",
            by="security",
            strategy="forward",
            check_sortedness=False,
        )
        .filter(pl.col("ex_date") > pl.col("previous_day"))
    )
    shares_before = SHARES_AFTER.cum_prod() / SHARES_AFTER
    paid_out = (shares_before * (CASH - RIGHTS_COST)).sum()
    return due.group_by("security", DATE).agg(
        pl.col("is_unpriced").any(),
        ex_rights_close=(pl.col("previous_close").first() - paid_out) / SHARES_AFTER.product(),
    )


def with_carried_closes_adjusted(rows: pl.DataFrame, actions: pl.DataFrame) -> pl.DataFrame:
    """Where the close and share counts are those of an earlier day, `priced_on`, apply the actions since."""
    carried = rows.select("security", DATE, "priced_on").with_row_index().filter(DATE.gt(pl.col("priced_on")))
    due = carried.join(actions, "security").filter(pl.col("ex_date").is_between("priced_on", DATE, closed="right"))
    turns = due.with_columns(turn=pl.col("ex_date").rank("ordinal").over("index")).sort("turn").partition_by("turn")
    for turn in turns:  # each row's first action, then its second, so that a backfill rounds as daily runs do
        places = turn["index"]
        after = turn.hstack(rows.select("close", "total_shares", "float_shares")[places]).select(
            (pl.col("total_shares", "float_shares") * SHARES_AFTER).round().cast(pl.Int64),
            close=pl.when(pl.col("close") > CASH).then((pl.col("close") - CASH + RIGHTS_COST) / SHARES_AFTER),
        )
        rows = rows.with_columns(rows[column.name].scatter(places, column) for column in after)
    return rows
