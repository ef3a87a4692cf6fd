"""The daily files of the stock indices, and levels for the index systems that the demo has no market for."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from csi_pipeline.demo import indices
from csi_pipeline.demo.files.daily import DailyFile, daily_files
from csi_pipeline.demo.files.industry_pe import group_ratio
from csi_pipeline.demo.indices import STOCK_INDICES, Index, members_of, stock_index_closes
from csi_pipeline.demo.prices import wander
from csi_pipeline.demo.vendor_text import vendor_text
from csi_pipeline.demo.world import DELIVERED, World, stream
from csi_pipeline.tables.vendor import indices as tables

_NEXT_REVIEW = date(2025, 1, 13)


def index_files(world: World, recent: range) -> Iterator[DailyFile]:
    """Stock index levels for every day, weights for every month, and the rest for the world's `recent` rows."""
    live = (_performance(index, world).filter(pl.col("trade_date") >= index.launched_on) for index in STOCK_INDICES)
    yield from daily_files(tables.INDEX_PERF, "ashare_perf", pl.concat(live))
    first, days = world.delivered.start, world.days
    month_ends = [row for row in range(first + 1, recent.start) if days[row].month != days[row + 1].month]
    weights = (
        _issued(_close_weights(index, world, row), world, row)
        for row in (first, *month_ends)
        for index in STOCK_INDICES
        if index.launched_on <= days[row]
    )
    yield from daily_files(tables.CLOSE_WEIGHTS, "ashare_closeweight", pl.concat(weights), "file_date")

    for table, suffix, rows_of in (
        (tables.CLOSE_WEIGHTS, "closeweight", _close_weights),
        (tables.NEXT_DAY_WEIGHTS, "weightnextday", _next_day_weights),
        (tables.DIVISORS, "div", _divisor),
        (tables.CORPORATE_ACTIONS, "cafuture", _coming_events),
        (tables.PENDING_INCLUSIONS, "securities_to_be_included", _after_review),
    ):
        frames = [_issued(rows_of(index, world, row), world, row) for row in recent for index in STOCK_INDICES]
        rows = pl.concat(frame for frame in frames if frame.width > 1)
        yield from daily_files(table, f"ashare_{suffix}", rows, "file_date")
    shares = pl.concat(_issued(_share_counts(world, row), world, row) for row in recent)
    yield from daily_files(tables.SHARE_COUNTS, "ashare_securities_share", shares)

    for index in indices.OTHER_INDICES:
        closes = indices.BASE_LEVEL * np.exp(wander(stream(index.system), len(world.days), 1, 0.008)[:, 0])
        rows = indices.levels(index, world.days, closes)[recent.start : recent.stop]
        yield from daily_files(tables.INDEX_PERF, f"{index.system}_perf", rows)
    funds = [
        {"effective_date": world.days[row], "index_code": indices.FUND_INDEX.code, "constituent_code": f"99000{n}.LIP"}
        for row in recent
        for n in range(1, 6)
    ]
    yield from daily_files(tables.CLOSE_WEIGHTS, "fund_closeweight", pl.DataFrame(funds))


def back_tests(world: World, launched_on: date) -> dict[str, bytes]:
    """The earlier history of the indices launched on a day."""
    return {
        f"{index.code}trackedbackperf.txt": vendor_text(
            tables.INDEX_PERF_BACKTESTED, _performance(index, world).filter(pl.col("trade_date") < launched_on)
        )
        for index in STOCK_INDICES
        if index.launched_on == launched_on
    }


def _issued(rows: pl.DataFrame, world: World, row: int) -> pl.DataFrame:
    return rows.with_columns(file_date=world.days[row])


def _performance(index: Index, world: World) -> pl.DataFrame:
    prices, members = world.a_shares, members_of(index, world)
    values = prices.close * prices.total_shares
    columns = {
        "volume": prices.volume[:, members].sum(axis=1),
        "turnover": prices.amount[:, members].sum(axis=1),
        "market_cap": (values[:, members].sum(axis=1) / 1e6).round(2),
        "constituents": np.full(len(world.days), members.sum()),
    }
    for measure in ("pe", "dividend_yield"):
        for suffix, part in (("1", 1), ("2", prices.float_shares / prices.total_shares)):
            columns[measure + suffix] = group_ratio(measure, values * part, world.fundamentals[measure] * part, members)
    levels = indices.levels(index, world.days, stock_index_closes(index, world))
    return levels.hstack(pl.DataFrame(columns)).filter(pl.col("trade_date").is_between(*DELIVERED))


def _constituents(index: Index, world: World, row: int, members: np.ndarray) -> pl.DataFrame:
    """The members as they open on the day of `row`."""
    prices = world.a_shares
    return pl.DataFrame(
        {
            "effective_date": world.days[row],
            "index_code": index.code,
            "constituent_code": [company.security for company in world.companies],
            "trading_currency": "CNY",
            "exchange_rate": 1.0,
            "total_shares": prices.total_shares[row],
            "inclusion_factor": (100 * prices.float_shares[row] / prices.total_shares[row]).round(6),
            "shares_in_index": prices.float_shares[row],
            "reference_price": prices.reference[row],
        }
    ).filter(members)


def _close_weights(index: Index, world: World, row: int) -> pl.DataFrame:
    members = members_of(index, world)
    values = (world.a_shares.close[row] * world.a_shares.float_shares[row])[members]
    return _constituents(index, world, row, members).with_columns(weight=indices.weights(values))


def _next_day_weights(index: Index, world: World, row: int) -> pl.DataFrame:
    return _constituents(index, world, row + 1, members_of(index, world))


def _divisor(index: Index, world: World, row: int) -> pl.DataFrame:
    value = (world.a_shares.reference[row + 1] * world.a_shares.float_shares[row + 1])[members_of(index, world)].sum()
    divisor = round(indices.BASE_LEVEL * value / stock_index_closes(index, world)[row])
    return pl.DataFrame({"effective_date": [world.days[row + 1]], "index_code": index.code, "divisor": divisor})


def _coming_events(index: Index, world: World, row: int) -> pl.DataFrame:
    events = [
        {
            "effective_date": event.ex_date,
            "index_code": index.code,
            "constituent_code": world.companies[column].security,
            "event_type": "送股/Bonus Issues" if event.bonus_ratio else "分红/Dividend",
            "bonus_ratio": event.bonus_ratio or np.nan,
            "dividend": event.cash_per_share or np.nan,
            "future_shares_in_index": int(world.a_shares.float_shares[world.days.index(event.ex_date), column]),
        }
        for column in np.flatnonzero(members_of(index, world))
        for event in world.accounts[column].distributions
        if event.ex_date > world.days[row]
    ]
    return pl.DataFrame(events)


def _after_review(index: Index, world: World, row: int) -> pl.DataFrame:
    """The indices that the year's new listing is about to join."""
    members = members_of(index, world)
    joins = np.array([index.admits(company) and company.listed_on > DELIVERED.first for company in world.companies])
    if not joins.any():
        return pl.DataFrame()
    has_event = [
        any(world.days[row] < event.ex_date <= _NEXT_REVIEW and event.bonus_ratio for event in account.distributions)
        for account in world.accounts
    ]
    return _constituents(index, world, row + 1, members | joins).with_columns(
        inclusion_date=_NEXT_REVIEW,
        current_inclusion_factor="inclusion_factor",
        constituent_change=np.where(joins, "New Add", "")[members | joins],
        has_price_event=np.where(has_event, "Y", "")[members | joins],
    )


def _share_counts(world: World, row: int) -> pl.DataFrame:
    a_codes = [company.security for company in world.companies]
    b_codes = [company.b_security for company in world.companies if company.b_security]
    return pl.concat(
        pl.DataFrame(
            {
                "effective_date": world.days[row + 1],
                "security": codes,
                "total_shares": prices.total_shares[row + 1],
                "free_float_shares": prices.float_shares[row + 1] * (1.0 if codes is a_codes else np.nan),
                "reference_price": prices.reference[row + 1],
            }
        ).filter(prices.listed[row + 1])
        for codes, prices in ((a_codes, world.a_shares), (b_codes, world.b_shares))
    )
