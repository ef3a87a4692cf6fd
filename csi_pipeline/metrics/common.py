"""Small functions that several formulas use."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from csi_pipeline.codes import industry_levels
from csi_pipeline.polars_utils import STOCK_STRIDE, build_keys, number_stocks

DATE = pl.col("trade_date")


def ratio(numerator: pl.Expr, denominator: pl.Expr) -> pl.Expr:
    """Empty unless the denominator is positive."""
    return pl.when(denominator > 0).then(numerator / denominator)


def positive(name: str) -> pl.Expr:
    return pl.when(pl.col(name) > 0).then(pl.col(name))


def computed(rows: pl.DataFrame, **columns: pl.Expr) -> pl.DataFrame:
    """`with_columns`, working out only once what the expressions repeat."""
    return rows.lazy().with_columns(**columns).collect(engine="in-memory")


def is_near(value: pl.Expr, other: pl.Expr | float, within: pl.Expr | float = 1e-3) -> pl.Expr:
    """Within a fraction of each other. False where either is empty."""
    return ((value - other).abs() <= within * value.abs()).fill_null(False)


def weighted_mean(value: pl.Expr, weight: pl.Expr) -> pl.Expr:
    """Over the rows that have both."""
    return ratio((value * weight).sum(), pl.when(value.is_not_null()).then(weight).sum())


def sum_or_null(value: pl.Expr) -> pl.Expr:
    return pl.when(value.count() > 0).then(value.sum())


def starts_run(*columns: str) -> pl.Expr:
    """True on a row whose columns differ from those of the row before."""
    return pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in columns) | (
        pl.int_range(pl.len()) == 0
    )


def previous(value: pl.Expr, entity: str = "security") -> pl.Expr:
    """The entity's value on the row before, in a frame sorted by entity and date."""
    return pl.when(pl.col(entity) == pl.col(entity).shift()).then(value.shift())


def latest_row(condition: pl.Expr) -> pl.Expr:
    """The place of the stock's latest row that meets the condition, in a frame sorted by stock and date."""
    row = pl.int_range(pl.len())
    found = pl.when(condition).then(row).forward_fill()
    return pl.when(found >= pl.when(starts_run("security")).then(row).forward_fill()).then(found)


def drop_repeats(history: pl.DataFrame, entity: Sequence[str] = ("security",)) -> pl.DataFrame:
    """Drop the rows of a history that repeat the one before."""
    return history.sort(*entity, "valid_from").filter(starts_run(*history.drop("valid_from").columns))


def as_of(
    rows: pl.DataFrame,
    history: pl.DataFrame,
    by: str | None = "security",
    *,
    on: str = "trade_date",
    since: str = "valid_from",
    within_days: int | None = None,
) -> pl.DataFrame:
    """Give each row the columns of the latest row of `history` on or before its date. The rows keep their order.

    `history` is matched by its `security`, whichever column of `rows` is named in `by`. polars' join_asof would need
    the rows sorted by date, and large tables are stored by stock.
    """
    history = history.drop_nulls([since, "security"] if by else since)
    if by:
        codes = history["security"].unique().sort()
        stocks, history_stocks = number_stocks(rows[by], codes), number_stocks(history["security"], codes)
    else:
        stocks, history_stocks = np.zeros(len(rows), np.int64), np.zeros(len(history), np.int64)
    wanted, keys = build_keys(stocks, rows[on]), build_keys(history_stocks, history[since])
    order = np.argsort(keys, kind="stable")
    place = np.searchsorted(keys[order], wanted, "right") - 1
    # An earlier stock's row is far too old, and so is the one appended here for a place of -1.
    age = wanted - np.append(keys[order], -2 * STOCK_STRIDE)[place]
    found = pl.Series(np.append(order, 0).astype(np.uint32)[place])
    is_valid = pl.Series(age <= (within_days or STOCK_STRIDE // 2))
    figures = history.drop(since, *(["security"] if by else []))
    return rows.hstack(figures.select(pl.all().gather(pl.when(is_valid).then(found))))


INDUSTRY = ("scheme", "industry_code", "level")


def by_industry(rows: pl.DataFrame, history: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """For each level of each scheme, the stocks with their industry on each day."""
    for (scheme,), part in history.group_by("scheme"):
        members = as_of(rows, part.select("security", "valid_from", finest="industry_code"))
        levels = {code: industry_levels(str(scheme), code) for code in part["industry_code"].drop_nulls().unique()}
        for level in range(1, max(map(len, levels.values()), default=0) + 1):
            codes = {finest: above[level - 1] for finest, above in levels.items() if len(above) >= level}
            yield members.with_columns(
                scheme=pl.lit(scheme),
                industry_code=pl.col("finest").replace_strict(codes, default=None, return_dtype=pl.String),
                level=pl.lit(level),
            ).drop_nulls("industry_code")


def concat_frames(parts: Iterator[pl.DataFrame]) -> pl.DataFrame:
    frames = list(parts)
    return pl.concat(frames) if frames else pl.DataFrame()
