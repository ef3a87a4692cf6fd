"""Share counts through time: a count holds until the next, and grows on the ex-date of each bonus issue.

Rights and placed shares count from the day that they list, which only a later count tells.
"""

import polars as pl

from csi_pipeline.metrics.common import DATE, is_near, latest_row, previous, ratio, starts_run

MISDATED_DAYS = 10  # a source may date a bonus issue by its record day, or by the day that the shares list
COUNTS = ("total_shares", "float_a_shares", "b_shares", "h_shares")
BONUS, RECENT_BONUS, _COMING_BONUS = pl.col("bonus"), pl.col("recent_bonus"), pl.col("coming_bonus")


def share_history(share_classes: pl.DataFrame, bonuses: pl.DataFrame) -> pl.DataFrame:
    """`bonuses` has security, ex_date and bonus_ratio."""
    rows = (
        share_classes.rename({"effective_date": "trade_date"})
        .join(bonuses.rename({"ex_date": "trade_date"}), ["security", "trade_date"], "full", coalesce=True)
        .sort("security", DATE)
    )
    rows = with_bonuses(rows, bonuses)

    def stated_on(name: str) -> pl.Expr:
        return DATE.gather(latest_row(pl.col(name).is_not_null()))

    return rows.with_columns(
        *(counted(rows, pl.col(name)).alias(name) for name in COUNTS),
        total_stated_on=stated_on("total_shares"),
        float_stated_on=stated_on("float_a_shares"),
        valid_from=DATE,
    )


def with_bonuses(rows: pl.DataFrame, bonuses: pl.DataFrame, by: str = "security", seen: pl.Expr = DATE) -> pl.DataFrame:
    """Adds what one share becomes by the issues since the row before, by one just past and by one just ahead.

    `rows` are sorted by stock and date. `seen` is the latest day on which a row's source surely looked at the stock.
    """
    factors = bonuses.select(pl.col("security").alias(by), "ex_date", factor=1 + pl.col("bonus_ratio"))
    day, window = pl.col("ex_date"), pl.duration(days=MISDATED_DAYS)
    near = (
        rows.select(by, DATE, since=previous(DATE), seen=seen)
        .with_row_index()
        .join(factors, by)
        .filter(day <= DATE + window, (day > pl.col("since")) | (day >= pl.col("seen") - window))
        .sort("ex_date")
        .group_by("index")
        .agg(
            bonus=pl.col("factor").filter(day > pl.col("since"), day <= DATE).product(),
            recent_bonus=pl.col("factor").filter(day >= pl.col("seen") - window, day <= DATE).last(),
            coming_bonus=pl.col("factor").filter(day > DATE).first(),
        )
        .sort("index")
    )
    return rows.with_columns(
        pl.repeat(usual, len(rows), dtype=pl.Float64, eager=True).scatter(near["index"], near[name]).alias(name)
        for name, usual in {"bonus": 1.0, "recent_bonus": None, "coming_bonus": None}.items()
    )


def counted(rows: pl.DataFrame, stated: pl.Expr) -> pl.Series:
    """Each row's count, from those that some rows state. `rows` are from `with_bonuses`."""
    rows = rows.select("security", BONUS, RECENT_BONUS, _COMING_BONUS, count=stated.cast(pl.Int64))
    count, jump = pl.col("count"), pl.col("jump")
    if rows["recent_bonus"].count() or rows["coming_bonus"].count():
        # Shares held in treasury get no bonus, so a count may rise by a little less than the ratio.
        is_early = is_near(jump - 1, _COMING_BONUS - 1, within=0.1)
        is_late = is_near(jump * RECENT_BONUS, 1)
        rows = _with_jump(rows).with_columns(
            count=pl.when(is_early).then(_whole(count / _COMING_BONUS)).otherwise(count)
        )
        rows = _with_jump(rows).with_columns(count=pl.when(~is_late).then(count))
    return _carried(rows)


def _with_jump(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds the factor by which the stated count last departed from the one expected."""
    step = ratio(pl.col("count"), previous(pl.lit(_carried(rows))) * BONUS)
    departs = pl.col("count").is_not_null() & ~is_near(step, 1)
    return rows.with_columns(jump=pl.when(departs).then(step.fill_null(1)).forward_fill())


def _carried(rows: pl.DataFrame) -> pl.Series:
    """An empty `bonus` is an issue of unknown size: the count is then unknown until one is stated."""
    count = pl.col("count")
    if not rows["count"].has_nulls():
        return rows["count"]
    rows = rows.with_columns(is_turn=count.is_not_null() | BONUS.ne_missing(1) | starts_run("security"))
    turns, missing = rows.filter("is_turn"), None
    while missing != (missing := turns["count"].null_count()):  # issue by issue, rounding as daily runs do
        turns = turns.with_columns(pl.coalesce(count, _whole(previous(count) * BONUS)))
    return turns["count"].gather(rows["is_turn"].cum_sum() - 1)


def _whole(shares: pl.Expr) -> pl.Expr:
    return shares.round().cast(pl.Int64)
