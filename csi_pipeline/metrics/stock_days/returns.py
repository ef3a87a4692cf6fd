"""A stock's daily return, and the rule that gave it."""

import polars as pl

from csi_pipeline.metrics.common import DATE
from csi_pipeline.metrics.stock_days.actions import ex_rights_closes
from csi_pipeline.metrics.stock_days.limits import is_beyond_limit

CLOSE, GIVEN, TRADED = pl.col("close"), pl.col("total_return"), pl.col("traded")
RAW_CHANGE = pl.when(TRADED).then(CLOSE / pl.col("previous_close") - 1)
_IS_FROM_CLOSES = pl.col("return_basis").is_in(["actions", "implied", "raw_close"])
_LAST_DAY = pl.col("previous_day")
_IS_FIRST_DAY = TRADED & (_LAST_DAY.is_null() | pl.col("listed_on").is_between(_LAST_DAY, DATE, closed="right"))


def with_returns(rows: pl.DataFrame, actions: pl.DataFrame, trust_raw_closes: bool) -> pl.DataFrame:
    raw = rows.filter(TRADED, pl.col("prev_close").is_null(), GIVEN.is_null())
    adjusted = ex_rights_closes(raw.select("security", DATE, "previous_day", "previous_close"), actions)
    prev_close = pl.coalesce(
        "prev_close",
        pl.when(GIVEN > -1).then(CLOSE / (1 + GIVEN)),
        pl.when(_IS_FROM_CLOSES).then(pl.coalesce("ex_rights_close", "previous_close")),
    )
    is_unchecked = _IS_FROM_CLOSES | pl.col("return_basis").eq("unknown")
    return (
        rows.join(adjusted, ["security", "trade_date"], "left")
        .with_columns(
            return_basis=_basis(trust_raw_closes), raw_change=RAW_CHANGE, is_first_day=_IS_FIRST_DAY.fill_null(False)
        )
        .with_columns(prev_close=pl.when(TRADED & (prev_close > 0)).then(prev_close))
        .with_columns(total_return=pl.when(TRADED).then(pl.coalesce(GIVEN, CLOSE / pl.col("prev_close") - 1)))
        .with_columns(beyond_limit=(is_unchecked & is_beyond_limit(pl.coalesce(GIVEN, RAW_CHANGE))).fill_null(False))
    )


def _basis(trust_raw_closes: bool) -> pl.Expr:
    """The first rule that applies."""
    has_action = pl.col("ex_rights_close").is_not_null()
    actions_known, is_implied = pl.col("actions_known") | has_action, pl.col("is_implied")
    # A record of actions may be incomplete, and a bonus issue that it lacks would pass for a loss.
    hides_issue = pl.col("has_new_shares") & ~has_action
    rules = (
        (~TRADED, None),
        (GIVEN.is_not_null(), "given"),
        (pl.col("prev_close").is_not_null(), "prev_close"),
        (pl.col("previous_close").is_null(), None),
        (pl.col("is_unpriced"), "unknown"),
        (is_implied & (pl.col("is_doubtful") | hides_issue), "unknown"),
        (is_implied, "implied"),
        (actions_known & hides_issue & is_beyond_limit(RAW_CHANGE), "unknown"),
        (actions_known, "actions"),
    )
    basis = pl.lit("raw_close" if trust_raw_closes else "unknown")
    for applies, name in reversed(rules):
        basis = pl.when(applies).then(pl.lit(name, pl.String)).otherwise(basis)
    return basis
