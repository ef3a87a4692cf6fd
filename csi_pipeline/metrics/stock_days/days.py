"""Each stock's close, return and size on each day, from whatever inputs there are."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from csi_pipeline.metrics.common import DATE, as_of, positive, previous, starts_run
from csi_pipeline.metrics.listings import with_listing
from csi_pipeline.metrics.returns import IS_A_SHARE
from csi_pipeline.metrics.stock_days.actions import ex_rights_closes, with_carried_closes_adjusted
from csi_pipeline.metrics.stock_days.implied import UNEXPLAINED_GROWTH

MOST_DAYS_FILLED = 730  # a declared stock that is silent for longer has most likely been delisted
EVENT_FILE_HOLDS_DAYS = 10
_PRICED = ("close", "total_shares", "float_shares")  # carried together, so that their product stays a true value
_IS_EARLIER = pl.col("_is_earlier")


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
    observed = _observed(inputs.quotes, inputs.implied)
    rows = pl.concat([observed, _silent_days(observed, inputs.listings)], how="diagonal")
    rows = _with_shares(with_listing(rows, inputs.listings), inputs.share_classes)
    rows = _with_actions_known(rows.filter(pl.col("_is_filled").is_null() | pl.col("is_listed")), inputs)
    rows = _carried_forward(rows, inputs)
    return _with_returns(rows, inputs.actions, inputs.trust_raw_closes)


def _observed(quotes: pl.DataFrame, implied: pl.DataFrame) -> pl.DataFrame:
    """A real quote wins over an implied one."""
    is_implied = pl.col("close").is_null() & pl.col("total_return").is_null() & pl.col("implied_close").is_not_null()
    has_price = pl.coalesce(pl.col("close") > 0, pl.col("total_return").is_not_null())
    traded = pl.when(is_implied).then("implied_traded").otherwise(has_price) & pl.col("volume").ne_missing(0)
    close = pl.when(is_implied).then("implied_close").otherwise(positive("close"))
    return (
        quotes.join(implied, ["security", "trade_date"], "full", coalesce=True)
        .with_columns(
            is_implied=is_implied,
            traded=traded,
            close=pl.coalesce(close, pl.when(~traded).then(positive("prev_close"))),
            prev_close=positive("prev_close"),
            # A row with only share counts says nothing of trading.
            _has_no_price=pl.all_horizontal(pl.col("close", "total_return", "implied_close").is_null())
            & pl.col("volume").ne_missing(0),
        )
        .drop("implied_close", "implied_traded")
    )


def _silent_days(observed: pl.DataFrame, listings: pl.DataFrame) -> pl.DataFrame:
    """Many vendors leave out suspended days. A stock with a listing date gets a row on each day that others have."""
    declared = listings.filter(pl.col("listed_on").is_not_null()).select(pl.col("security").unique())
    return (
        declared.join(observed.select(DATE.unique()), how="cross")
        .join(observed, ["security", "trade_date"], "anti")
        .with_columns(_is_filled=True, traded=False, is_implied=False)
    )


def _with_shares(rows: pl.DataFrame, share_classes: pl.DataFrame) -> pl.DataFrame:
    classes = share_classes.rename({"total_shares": "company_shares"})
    b_shares, h_shares = pl.col("b_shares").fill_null(0), pl.col("h_shares").fill_null(0)
    own_class = pl.when(IS_A_SHARE).then(pl.col("company_shares") - b_shares - h_shares).otherwise(b_shares)
    quoted = pl.coalesce(
        positive("total_shares"), pl.when(pl.col("company_shares").is_null()).then(positive("csi_total_shares"))
    )
    # Some vendors count only the quoted class.
    off = (quoted - own_class).abs()
    is_one_class = (off < quoted / 1000) & (off < (quoted - pl.col("company_shares")).abs())
    counts, ahead = pl.col("total_shares", "float_shares"), pl.when("is_implied").then("shares_ahead")
    return (
        as_of(rows, classes, "company", since="effective_date")
        .with_columns(
            total_shares=pl.when(quoted.is_null() | is_one_class).then(positive("company_shares")).otherwise(quoted),
            float_shares=pl.coalesce(
                positive("float_shares"),
                pl.when(IS_A_SHARE).then(positive("float_a_shares")).otherwise(positive("b_shares")),
                positive("csi_float_shares"),
            ),
        )
        .with_columns(pl.when(ahead.is_null()).then(counts).otherwise((counts * ahead).round().cast(pl.Int64)))
        .drop("company_shares", "float_a_shares", "b_shares", "h_shares", "csi_total_shares", "csi_float_shares")
    )


def _with_actions_known(rows: pl.DataFrame, inputs: StockInputs) -> pl.DataFrame:
    files = pl.DataFrame({"valid_from": inputs.event_file_days}).with_columns(_by_csi=True)
    rows = as_of(rows, files, None, within_days=EVENT_FILE_HOLDS_DAYS)
    rows = rows.join(inputs.actions_known_from, "security", "left", maintain_order="left")
    known = IS_A_SHARE & (pl.col("_by_csi") | DATE.ge(pl.col("valid_from")))
    return rows.with_columns(_actions_known=known.fill_null(False)).drop("_by_csi", "valid_from")


def _carried_forward(rows: pl.DataFrame, inputs: StockInputs) -> pl.DataFrame:
    """Add what each row takes from the stock's rows before it."""
    state = inputs.earlier.select(
        "security", DATE, *_PRICED, "name", "is_implied", "listed_on", "last_traded_on", "last_traded_close"
    )
    rows = pl.concat([state.with_columns(_is_earlier=True), rows.with_columns(_is_earlier=False)], how="diagonal")
    rows = rows.sort("security", maintain_order=True)  # each part is in date order
    is_filled, traded = pl.col("_is_filled").is_not_null(), pl.col("traded").fill_null(False)
    # A stock whose real quotes have stopped, and whose implied close has not moved, is suspended.
    has_stopped = pl.col("is_implied") & pl.col("stands_still") & ~previous(pl.col("is_implied"))
    rows = rows.filter(_latest_row(~is_filled).is_not_null()).with_columns(traded & has_stopped.ne_missing(True))
    is_first_row = starts_run("security")
    is_priced = traded | _IS_EARLIER | pl.col("close").is_not_null() | pl.col("_has_no_price")
    first_day = pl.when(~_IS_EARLIER & DATE.gt(inputs.data_starts)).then(DATE).otherwise("listed_on")
    rows = rows.with_columns(_priced=_latest_row(is_priced), _traded=_latest_row(traded | _IS_EARLIER)).with_columns(
        pl.col(_PRICED).gather("_priced"),
        priced_on=DATE.gather("_priced"),
        name=pl.col("name").gather(_latest_row(~is_filled)),
        last_traded_on=pl.when(traded).then(DATE).otherwise("last_traded_on").gather("_traded"),
        last_traded_close=pl.when(traded).then("close").otherwise("last_traded_close").gather("_traded"),
        listed_on=pl.coalesce("listed_on", first_day.gather(_latest_row(is_first_row))),
    )
    rows = rows.filter(~is_filled | ((DATE - pl.col("last_traded_on")).dt.total_days() <= MOST_DAYS_FILLED))
    return (
        with_carried_closes_adjusted(rows, inputs.actions)
        .with_columns(
            has_new_shares=pl.col("total_shares") > UNEXPLAINED_GROWTH * previous(pl.col("total_shares")),
            previous_day=previous(pl.col("last_traded_on")),
            previous_close=previous(pl.col("last_traded_close")),
            prev_float_value=previous(pl.col("close") * pl.col("float_shares")),
            prev_total_value=previous(pl.col("close") * pl.col("total_shares")),
        )
        .filter(~_IS_EARLIER)
    )


def _latest_row(condition: pl.Expr) -> pl.Expr:
    """The place of the stock's latest row that meets the condition."""
    row = pl.int_range(pl.len())
    found = pl.when(condition).then(row).forward_fill()
    return pl.when(found >= pl.when(starts_run("security")).then(row).forward_fill()).then(found)


def _with_returns(rows: pl.DataFrame, actions: pl.DataFrame, trust_raw_closes: bool) -> pl.DataFrame:
    close, given, traded = pl.col("close"), pl.col("total_return"), pl.col("traded")
    steps = rows.filter(traded, pl.col("prev_close").is_null(), given.is_null())
    adjusted = ex_rights_closes(steps.select("security", DATE, "previous_day", "previous_close"), actions)
    raw_change, unknown = pl.when(traded).then(close / pl.col("previous_close") - 1), pl.lit("unknown")
    # A record of actions may be incomplete, and a bonus issue that it lacks would pass for a loss.
    hides_issue = pl.col("has_new_shares") & pl.col("ex_rights_close").is_null()
    basis = (
        pl.when(~traded)
        .then(None)
        .when(given.is_not_null())
        .then(pl.lit("given"))
        .when(pl.col("prev_close").is_not_null())
        .then(pl.lit("prev_close"))
        .when(pl.col("previous_close").is_null())
        .then(None)
        .when("is_unpriced")
        .then(unknown)
        .when("is_implied")
        .then(pl.when(pl.col("is_doubtful") | hides_issue).then(unknown).otherwise(pl.lit("implied")))
        .when(pl.col("_actions_known") | pl.col("ex_rights_close").is_not_null())
        .then(pl.when(hides_issue & _is_beyond_limit(raw_change)).then(unknown).otherwise(pl.lit("actions")))
        .otherwise(pl.lit("raw_close" if trust_raw_closes else "unknown"))
    )
    from_closes = pl.col("return_basis").is_in(["actions", "implied", "raw_close"])
    prev_close = pl.coalesce(
        "prev_close",
        pl.when(given > -1).then(close / (1 + given)),
        pl.when(from_closes).then(pl.coalesce("ex_rights_close", "previous_close")),
    )
    last_day = pl.col("previous_day")
    is_first_day = traded & (last_day.is_null() | pl.col("listed_on").is_between(last_day, DATE, closed="right"))
    is_unchecked = from_closes | pl.col("return_basis").eq("unknown")
    return (
        rows.join(adjusted, ["security", "trade_date"], "left")
        .with_columns(return_basis=basis, raw_change=raw_change, is_first_day=is_first_day.fill_null(False))
        .with_columns(prev_close=pl.when(traded & (prev_close > 0)).then(prev_close))
        .with_columns(total_return=pl.when(traded).then(pl.coalesce(given, close / pl.col("prev_close") - 1)))
        .with_columns(beyond_limit=(is_unchecked & _is_beyond_limit(pl.coalesce(given, "raw_change"))).fill_null(False))
    )


def _is_beyond_limit(move: pl.Expr) -> pl.Expr:
    board = pl.col("board")
    limit = (
        pl.when(board == "bse")
        .then(0.3)
        .when((board == "star") | ((board == "chinext") & DATE.ge(date(2020, 8, 24))))
        .then(0.2)
        .when(DATE.ge(date(1996, 12, 16)))
        .then(0.1)
    )
    return move.abs() > limit + 0.011 / pl.coalesce("prev_close", "previous_close")  # prices are rounded to a fen
