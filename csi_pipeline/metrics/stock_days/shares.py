"""Each stock's shares of each class on each day, from its quotes, its company's history and CSI's files."""

import polars as pl

from csi_pipeline.metrics.common import (
    DATE,
    as_of,
    computed,
    is_near,
    latest_row,
    positive,
    previous,
    ratio,
    starts_run,
)
from csi_pipeline.metrics.returns import IS_A_SHARE
from csi_pipeline.metrics.shares import BONUS, COMING_BONUS, MISDATED_DAYS, RECENT_BONUS, fill_counts, with_bonuses
from csi_pipeline.metrics.stock_days.actions import with_ex_rights_close
from csi_pipeline.metrics.stock_days.implied import UNEXPLAINED_GROWTH
from csi_pipeline.metrics.stock_days.observed import IS_EARLIER

SHARE_COLUMNS = ("total_shares", "float_shares", "b_shares", "h_shares")
_EX_RIGHTS_FALL = 0.91  # one share for ten takes 9.1% off the price, and a cash dividend seldom as much
_AHEAD = pl.when("is_implied").then("shares_ahead").fill_null(1)  # an implied close may go with tomorrow's shares
_CLASSES = {
    "total_shares": "company_total",
    "float_a_shares": "company_float",
    "b_shares": "company_b",
    "h_shares": "company_h",
    "total_stated_on": "total_stated_on",
    "float_stated_on": "float_stated_on",
}


def with_classes(rows: pl.DataFrame, history: pl.DataFrame) -> pl.DataFrame:
    """Adds the company's row of the history. A stored row needs none: its own counts are final."""
    stocks = rows.select("security", "company").filter(starts_run("security"))
    own = stocks.join(history.select("valid_from", *_CLASSES, company="security").rename(_CLASSES), "company")
    rows = as_of(rows, own.drop("company"))
    return rows.with_columns(pl.when(~IS_EARLIER).then(pl.col(*_CLASSES.values())))


def with_shares(rows: pl.DataFrame, bonuses: pl.DataFrame, actions: pl.DataFrame) -> pl.DataFrame:
    """The latest count wins; on one day the quote's, then the company's, then CSI's. Needs `with_classes`."""
    rows = with_bonuses(rows, bonuses, "company", seen=pl.coalesce("last_traded_on", DATE))
    rows = rows.with_columns(bonus=pl.when(~_hides_bonus(rows, actions)).then(BONUS * _AHEAD))
    rows = rows.with_columns(float_shares=fill_counts(rows, _GIVEN_FLOAT), float_is_given=_GIVEN_FLOAT.is_not_null())
    rows = _with_other_classes(rows)
    rows = rows.with_columns(total_shares=fill_counts(rows, _pick_total()))
    return _keep_counts_with_price(rows).drop(*_CLASSES.values(), "bonus", "recent_bonus", "coming_bonus")


def _pick_count(quoted: pl.Expr, by_company: pl.Expr, since: str, by_csi: str) -> pl.Expr:
    is_new = (pl.col(since) > previous(pl.col("last_traded_on"))).fill_null(True)
    count = pl.coalesce(quoted, pl.when(is_new).then(by_company), pl.when(by_company.is_null()).then(positive(by_csi)))
    return (count * _AHEAD).round()


_GIVEN_FLOAT = _pick_count(
    pl.coalesce(positive("float_shares"), pl.when(~IS_A_SHARE).then(positive("company_b"))),
    pl.when(IS_A_SHARE).then(positive("company_float")),
    "float_stated_on",
    "csi_float_shares",
)


def _pick_total() -> pl.Expr:
    """Some vendors count only the quoted class. The other classes are then added, never taken off a second time."""
    quoted, company = pl.coalesce(positive("total_shares"), positive("class_shares")), positive("company_total")
    others = pl.when(IS_A_SHARE).then(pl.col("b_shares") + pl.col("h_shares")).otherwise(company - pl.col("b_shares"))
    own_class = company - others
    is_one_class = quoted.eq(pl.col("class_shares")) | ((quoted - own_class).abs() < (quoted - company).abs())
    is_misdated = pl.any_horizontal(
        is_near(corrected, count)
        for corrected in (quoted * RECENT_BONUS, quoted / COMING_BONUS)
        for count in (company, own_class)
    )
    total = pl.when(is_misdated).then(None).when(is_one_class).then(quoted + others).otherwise(quoted)
    return _pick_count(total, company, "total_stated_on", "csi_total_shares")


def _with_other_classes(rows: pl.DataFrame) -> pl.DataFrame:
    """Without share classes, a B share's tradable count stands for the company's B shares."""
    b_rows = rows.select("company", DATE, "board", "is_listed", count=pl.coalesce("float_shares", "class_shares"))
    b_rows = b_rows.filter(~IS_A_SHARE, "is_listed").group_by("company", DATE).agg(pl.col("count").max(), has_b=True)
    paired = rows.select("company", DATE).join(b_rows, ["company", "trade_date"], "left", maintain_order="left")
    quoted_b = paired.select(pl.when("has_b").then("count").otherwise(0)).to_series()
    counts = {"b_shares": pl.coalesce("company_b", pl.lit(quoted_b)), "h_shares": pl.col("company_h").fill_null(0)}
    return rows.with_columns(
        pl.when(IS_EARLIER).then(name).otherwise((count * _AHEAD).round().cast(pl.Int64)).alias(name)
        for name, count in counts.items()
    )


def _hides_bonus(rows: pl.DataFrame, actions: pl.DataFrame) -> pl.Expr:
    """The exchange's previous close fell overnight by more than any action on record explains."""
    opening = pl.when("traded").then("prev_close").otherwise("close")
    has_new_count = (DATE - pl.col("total_stated_on")).dt.total_days() <= MISDATED_DAYS
    falls = (
        rows.select(
            "security",
            DATE,
            "previous_open_day",
            opening=pl.when(~has_new_count.fill_null(False), ~pl.col("is_implied")).then(opening),
            previous_day=previous(DATE),
            previous_close=previous(pl.col("close")),
        )
        .with_row_index()
        .filter(pl.col("previous_day") >= pl.col("previous_open_day"))
        .filter(pl.col("opening") < _EX_RIGHTS_FALL * pl.col("previous_close"))
    )
    expected = pl.when("has_action").then("ex_rights_close").otherwise("previous_close")
    unexplained = with_ex_rights_close(falls, actions).filter(pl.col("opening") < _EX_RIGHTS_FALL * expected)
    return pl.int_range(pl.len(), dtype=pl.UInt32).is_in(unexplained["index"].to_list())


def _keep_counts_with_price(rows: pl.DataFrame) -> pl.DataFrame:
    """New shares beside a carried price may be a bonus issue that is not on record, which the price would miss.

    The counts then stay with the price, unless the tradable shares show that it is no bonus issue.
    """
    is_carried = pl.col("is_carried") & ~pl.col("actions_known")
    if not rows.select(is_carried.any()).item():
        return rows
    growth, float_growth = (ratio(pl.col(name), previous(pl.col(name)) * BONUS) for name in SHARE_COLUMNS[:2])
    may_be_bonus = (growth > UNEXPLAINED_GROWTH) & (~pl.col("float_is_given") | is_near(float_growth, growth, 0.01))
    in_doubt = (
        pl.when(is_carried & is_near(growth, 1)).then(None).otherwise((is_carried & may_be_bonus).fill_null(False))
    )
    rows = computed(rows, in_doubt=in_doubt.forward_fill())
    if not rows["in_doubt"].any():
        return rows
    return rows.with_columns(pl.col(SHARE_COLUMNS).gather(latest_row(~pl.col("in_doubt"))))
