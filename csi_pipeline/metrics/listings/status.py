"""Whether each stock is listed, on which board, and which company it belongs to."""

import polars as pl

from csi_pipeline.codes import B_SHARE_CURRENCY, BEIJING_RENUMBERED_ON, OLD_BEIJING_CODE, SME_MERGED_ON, board_of
from csi_pipeline.metrics.common import DATE, as_of, starts_run
from csi_pipeline.polars_utils import map_unique
from csi_pipeline.trading_calendar import FIRST_TRADING_DAY


def listing_history(securities: pl.DataFrame, code_changes: pl.DataFrame) -> pl.DataFrame:
    securities = _continued(securities, code_changes)
    pairs = securities.select("security", "paired_security").drop_nulls()
    pairs = pl.concat([pairs, pairs.select(security="paired_security", paired_security="security")])
    rows = securities.drop("paired_security").join(
        pairs.sort(pl.all()).unique("security", keep="first"), "security", "full", coalesce=True
    )
    is_b_share = pl.coalesce("board", map_unique(rows["security"], board_of)).is_in(list(B_SHARE_CURRENCY))
    rows = rows.with_columns(company=pl.coalesce(pl.when(is_b_share).then("paired_security"), "security"))
    first, day = pl.col("listed_on").fill_null(FIRST_TRADING_DAY), pl.col("valid_from")

    def latest(*events: str) -> pl.Expr:
        return pl.max_horizontal(pl.when(pl.col(event) <= day).then(event) for event in events)

    # The latest event counts, so a stock may resume, or list again after it was delisted.
    has_left = latest("listing_suspended_on", "delisted_on").is_not_null() & ~(
        (latest("listing_resumed_on", "listed_on") > latest("listing_suspended_on", "delisted_on")).fill_null(False)
    )
    turns = (first, pl.col("listing_suspended_on"), pl.col("listing_resumed_on"), pl.col("delisted_on"))
    return (
        pl.concat(rows.with_columns(valid_from=turn) for turn in turns)
        .filter(day >= first)
        .unique(["security", "valid_from"])
        .with_columns(is_listed=~has_left)
    )


def _continued(securities: pl.DataFrame, code_changes: pl.DataFrame) -> pl.DataFrame:
    """A new code takes over what is declared of the old one, except that the old one ended."""
    old = securities.drop("delisted_on").join(
        code_changes.select(security="former_security", new="security"), "security"
    )
    both = pl.concat([securities, old.with_columns(security="new").drop("new")], how="diagonal")
    return both.group_by("security").agg(pl.col("listed_on").min(), pl.exclude("listed_on").first(ignore_nulls=True))


def with_listing(rows: pl.DataFrame, listings: pl.DataFrame) -> pl.DataFrame:
    """Adds board, company, is_listed and listed_on, and drops what is no mainland stock.

    A stock that was not declared is on its code's board, and is listed while it has rows. `rows` are sorted by stock
    and date.
    """
    run = rows.select(starts_run("security").cum_sum() - 1).to_series()
    stocks = _declared(rows["security"].gather(run.arg_unique()), listings)
    rows = as_of(rows, listings.select("security", "valid_from", "is_listed")).hstack(stocks[run])
    has_ended = pl.col("is_old_code") & DATE.ge(BEIJING_RENUMBERED_ON)
    return (
        rows.with_columns(
            board=pl.when(pl.col("was_sme") & DATE.lt(SME_MERGED_ON)).then(pl.lit("sme")).otherwise("board"),
            is_listed=pl.coalesce("is_listed", pl.col("listed_on").is_null()) & ~has_ended,
        )
        .drop("was_sme", "is_old_code")
        .drop_nulls("board")
    )


def _declared(securities: pl.Series, listings: pl.DataFrame) -> pl.DataFrame:
    declared = listings.group_by("security").agg(pl.col("board", "company", "listed_on").first())
    by_code = pl.lit(map_unique(securities, board_of))
    board = pl.coalesce("board", by_code)
    # Today's lists put the former SME stocks on the main board.
    was_sme = (board.eq("sme") | (board.eq("szse_main") & by_code.eq("sme"))).fill_null(False)
    return (
        securities.to_frame()
        .join(declared, "security", "left", maintain_order="left")
        .select(
            "listed_on",
            board=pl.when(was_sme).then(pl.lit("szse_main")).otherwise(board),
            company=pl.coalesce("company", "security"),
            was_sme=was_sme,
            is_old_code=pl.col("security").str.contains(OLD_BEIJING_CODE),
        )
    )


def with_company_of_the_day(rows: pl.DataFrame, listings: pl.DataFrame) -> pl.DataFrame:
    """A B share stands for its company on days when the A share is not listed."""
    paired = rows.select("security", DATE, "company").with_row_index().filter(pl.col("security") != pl.col("company"))
    if paired.is_empty():
        return rows
    quoted = rows.select(DATE, company="security", has_listed_row="is_listed")
    declared = listings.drop_nulls("listed_on").select("security", "valid_from", "is_listed")
    alone = (
        as_of(paired, declared, "company")
        .join(quoted.join(paired, "company", "semi"), ["company", "trade_date"], "left")
        .filter(~pl.coalesce("has_listed_row", "is_listed", False))
        .sort("index")
    )
    return rows.with_columns(rows["company"].scatter(alone["index"], alone["security"]))
