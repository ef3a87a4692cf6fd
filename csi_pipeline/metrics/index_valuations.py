"""An index's ratios from its members' ratios, by weight and by A-share value.

With a size v and a multiple m for each member, the index's multiple is sum(v) / sum(v / m) over the positive m, and
its yield is the mean weighted by v. A few hundred indices have over 100 million member-days in ten years, so the sums
are products of two matrices: the stocks' terms on each day, and each list's weights.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from csi_pipeline.metrics.common import concat_frames, positive, ratio
from csi_pipeline.metrics.threads import open_thread_pool
from csi_pipeline.tables.derived.index_valuations import (
    BY_VALUE,
    BY_WEIGHT,
    MAX_FLOAT_SHARE,
    MAX_LIST_AGE_DAYS,
    MIN_COVERAGE,
    MIN_WHOLE_LIST_PERCENT,
)

Array = NDArray[np.float64]
Stocks = NDArray[np.intp]
Calendar = Callable[[date], date]  # the last trading day on or before a date

_VALUE, _BASIS = pl.col("a_value"), pl.col("value_basis")


@dataclass(frozen=True)
class IndexInputs:
    """Lists and stocks are numbered from 0. The daily rows reach back to the last trading day of each list's date."""

    lists: pl.DataFrame  # list, index_code, list_date, has_weights
    members: pl.DataFrame  # list, stock, weight in percent or empty
    ratios: pl.DataFrame  # rows of member_ratios, with stock
    returns: pl.DataFrame  # rows of internal.member_returns, with stock
    n_stocks: int
    last_trading_day: Calendar


def index_valuations(inputs: IndexInputs, first: date) -> pl.DataFrame:
    """A row for each day from `first` on which an index has a recent list and any of its members has a ratio."""
    days = pl.concat(rows["trade_date"].unique() for rows in (inputs.ratios, inputs.returns)).unique().sort()
    members = _with_list_shares(inputs.members)
    ratios, returns = (_Grid(rows, inputs.n_stocks, days) for rows in (inputs.ratios, inputs.returns))
    with open_thread_pool() as pool:
        by_value = pool.submit(_value_by_a_shares, ratios, _find_periods(inputs.lists, members, days, first))
        periods = _find_periods(inputs.lists.filter("has_weights"), members, days, first)
        weighted = _value_by_weight(ratios, _Growth(ratios, returns, inputs.last_trading_day), periods)
    rows = by_value.result()
    if weighted.is_empty():
        return rows
    return rows.join(weighted, ["trade_date", "index_code"], "left", suffix="_by_weight").with_columns(
        pl.coalesce(f"{name}_by_weight", name).alias(name) for name in ("computed_share", "vendor_share")
    )


def _value_by_a_shares(ratios: "_Grid", periods: Iterator["_Period"]) -> pl.DataFrame:
    """A member without a value counts against the coverage by its share of the list."""
    presence = {"rated_share": pl.coalesce(*BY_WEIGHT.values()).is_not_null(), "valued_share": _VALUE.is_not_null()}
    terms = {name: term * _VALUE for name, term in _terms(BY_VALUE).items()} | {
        "total": _VALUE,
        "float_value": (_BASIS == "float_shares") * _VALUE,
        "with_share_classes": _BASIS == "a_shares",
    }
    present, valued = ratios.evaluate(presence), ratios.evaluate(terms)
    sums = concat_frames(
        period.rows.hstack(_add_up(period.shares, present(period.days, period.stocks), presence)).hstack(
            _add_up(period.is_member, valued(period.days, period.stocks), terms)
        )
        for period in periods
    )
    if sums.is_empty():
        return sums
    return sums.filter(pl.col("rated_share") > 0).select(
        "trade_date",
        "index_code",
        "n_stocks",
        *_figures(BY_VALUE, ratio(pl.col("valued_share"), pl.col("total"))),
        value_basis=_value_basis(),
        members_date="list_date",
    )


def _value_by_weight(ratios: "_Grid", growth: "_Growth", periods: Iterator["_Period"]) -> pl.DataFrame:
    """A member without data keeps its weight, and so does the part that a list lacks. Both count against coverage."""
    terms = _terms(BY_WEIGHT)
    weighted = ratios.evaluate(terms)

    def add_up(period: _Period) -> pl.DataFrame:
        block, factors = weighted(period.days, period.stocks), growth.since_list(period)
        block *= factors
        return period.rows.hstack(_add_up(period.shares, block, terms)).hstack(
            _add_up(period.shares, factors, ["total"])
        )

    sums = concat_frames(map(add_up, periods))
    if sums.is_empty():
        return sums
    share_per_unit = 1 / (pl.col("total") + 1 - pl.col("listed_share"))
    return sums.select("trade_date", "index_code", *_figures(BY_WEIGHT, share_per_unit), weights_date="list_date")


def _with_list_shares(members: pl.DataFrame) -> pl.DataFrame:
    """Each member's `share` of its list, in the order of the lists. In a list without weights, all have the same."""
    # A member that a file repeats counts once. A health check reports it.
    members = members.group_by("list", "stock").agg(pl.col("weight").max()).sort("list")
    members = members.with_columns(positive("weight").fill_null(0.0))
    total = pl.col("total")
    whole = pl.when(total < MIN_WHOLE_LIST_PERCENT).then(100).otherwise(total)
    return members.with_columns(total=pl.col("weight").sum().over("list"), n=pl.len().over("list")).select(
        "list", "stock", share=pl.when(total > 0).then(pl.col("weight") / whole).otherwise(1 / pl.col("n"))
    )


def _terms(columns: Mapping[str, str]) -> dict[str, pl.Expr]:
    """What each member adds to each sum, for each unit of its size."""
    terms = {"computed": pl.col("is_computed"), "from_vendors": pl.col("is_vendor")}
    for name, source in columns.items():
        figure = pl.col(source)
        if source == "dividend_yield":
            terms |= {f"used_{name}": figure >= 0, f"sum_{name}": positive(source)}
        else:
            terms |= {f"used_{name}": figure > 0, f"sum_{name}": 1 / positive(source), f"loss_{name}": figure < 0}
    return terms


def _figures(columns: Mapping[str, str], share_per_unit: pl.Expr) -> Iterator[pl.Expr]:
    """Rounded, so that exactly 80% is never a hair under it, and the order of a sum breaks no tie between days."""

    def share(name: str) -> pl.Expr:
        return (pl.col(name) * share_per_unit).round(9)

    for name, source in columns.items():
        used, total = pl.col(f"used_{name}"), pl.col(f"sum_{name}")
        mean = total / used if source == "dividend_yield" else used / total
        yield pl.when(share(f"used_{name}") >= MIN_COVERAGE).then(mean.round(11)).alias(name)
        yield share(f"used_{name}").alias(f"coverage_{name}")
        if source != "dividend_yield":
            yield share(f"loss_{name}").alias(f"loss_share_{name}")
    yield share("computed").alias("computed_share")
    yield share("from_vendors").alias("vendor_share")


def _value_basis() -> pl.Expr:
    return (
        pl.when(pl.col("float_value") > MAX_FLOAT_SHARE * pl.col("total")).then(pl.lit("float_shares"))
        .when(pl.col("with_share_classes") > 0).then(pl.lit("a_shares"))
        .when(pl.col("total") > 0).then(pl.lit("total_shares"))
    )  # fmt: skip


class _Grid:
    """Finds daily rows by day and stock."""

    def __init__(self, rows: pl.DataFrame, n_stocks: int, days: pl.Series) -> None:
        self.days, self._rows = days, pl.concat([rows, rows.clear(1)], rechunk=True)
        self._places = np.full((len(days), n_stocks), len(rows))  # the empty row at the end stands for a missing one
        day = np.searchsorted(days.to_physical().to_numpy(), rows["trade_date"].to_physical().to_numpy())
        self._places[day, rows["stock"].to_numpy()] = np.arange(len(rows))

    def evaluate(self, terms: Mapping[str, pl.Expr], empty: float = 0.0) -> Callable[[slice, Stocks], Array]:
        """A function that gives the terms on some days for some stocks, as an array of terms by days by stocks."""
        columns = self._rows.select(**{name: term.cast(pl.Float64).fill_null(empty) for name, term in terms.items()})
        figures = [column.to_numpy() for column in columns]

        def select(days: slice, stocks: Stocks) -> Array:
            places = self._places[days].take(stocks, axis=1)
            block = np.empty((len(figures), *places.shape))
            for figure, layer in zip(figures, block, strict=True):
                figure.take(places, out=layer, mode="clip")
            return block

        return select


@dataclass(frozen=True)
class _Period:
    """The lists that have the same date and count on the same days."""

    list_date: date
    days: slice
    stocks: Stocks  # those in any of the lists
    shares: Array  # lists by stocks
    is_member: Array  # likewise
    rows: pl.DataFrame  # one for each day and list


def _find_periods(lists: pl.DataFrame, members: pl.DataFrame, days: pl.Series, first: date) -> Iterator[_Period]:
    """A list counts until the day before the index's next one, or until it is too old."""
    day, period = pl.col("list_date"), ("list_date", "last")
    last = pl.min_horizontal(day.shift(-1).over("index_code") - timedelta(1), day + timedelta(MAX_LIST_AGE_DAYS))
    sizes = (
        members.with_row_index()
        .group_by("list")
        .agg(first_row=pl.col("index").min(), n_stocks=pl.len(), listed_share=pl.col("share").sum())
    )
    all_stocks, all_shares = members["stock"].to_numpy(), members["share"].to_numpy()
    for (list_date, last_day), same in lists.join(sizes, "list").sort(day).with_columns(last=last).group_by(period):
        start, stop = days.search_sorted(max(list_date, first)), days.search_sorted(last_day, "right")
        if start >= stop:
            continue
        listed = np.concatenate([np.arange(row, row + n) for row, n in same.select("first_row", "n_stocks").rows()])
        is_used = np.bincount(all_stocks[listed]) > 0
        cells = np.repeat(np.arange(len(same)), same["n_stocks"].to_numpy()), is_used.cumsum()[all_stocks[listed]] - 1
        shares, is_member = np.zeros((2, len(same), is_used.sum()))
        shares[cells], is_member[cells] = all_shares[listed], 1.0
        rows = days[start:stop].to_frame().join(same, how="cross", maintain_order="left_right")
        yield _Period(list_date, slice(start, stop), np.flatnonzero(is_used), shares, is_member, rows)


def _add_up(sizes: Array, block: Array, names: Collection[str]) -> pl.DataFrame:
    """For each day and list, each term's sum over the stocks, weighted by their sizes in the list."""
    sums = block.reshape(-1, block.shape[-1]) @ sizes.T
    return pl.DataFrame(dict(zip(names, sums.reshape(len(names), -1), strict=True)))


class _Growth:
    """A weight follows the stock's returns. Across a gap in them it follows the stock's value, if that is known."""

    def __init__(self, ratios: _Grid, returns: _Grid, last_trading_day: Calendar) -> None:
        self._days, self._last_trading_day = ratios.days, last_trading_day
        self._returns = returns.evaluate({name: pl.col(name) for name in ("growth", "follows_gap")}, empty=np.nan)
        self._values = ratios.evaluate({"value": pl.when(_BASIS != "float_shares").then(_VALUE)}, empty=np.nan)

    def since_list(self, period: _Period) -> Array:
        """A factor for each day and stock."""
        start = self._days.search_sorted(self._last_trading_day(period.list_date))
        since, wanted = slice(start, period.days.stop), slice(period.days.start - start, None)
        (moves, gaps), (values,) = self._returns(since, period.stocks), self._values(since, period.stocks)
        lacks_row = np.isnan(moves)
        moves[lacks_row] = 1.0
        if self._days[start] > period.list_date:  # the list's own day is not loaded, so there is no value to start from
            return moves.cumprod(axis=0)[wanted]
        moves[0], gaps[0] = 1.0, 0.0  # the list has the closing weights of its own day
        by_value = values / values[0]
        lacks_returns = lacks_row | np.logical_or.accumulate(gaps > 0)
        return np.where(lacks_returns & np.isfinite(by_value), by_value, moves.cumprod(axis=0))[wanted]
