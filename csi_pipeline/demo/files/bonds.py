"""Three made-up yield curves, a dozen bonds priced from them, and their index."""

from collections.abc import Iterator
from datetime import date, datetime, time
from typing import Any

import numpy as np
import polars as pl

from csi_pipeline.demo import indices
from csi_pipeline.demo.files.daily import DailyFile, daily_files
from csi_pipeline.demo.indices import BOND_INDEX
from csi_pipeline.demo.prices import wander
from csi_pipeline.demo.vendor_text import flag_file, vendor_text
from csi_pipeline.demo.world import World, stream
from csi_pipeline.tables.vendor.bonds import BOND_CLOSE_WEIGHTS, BOND_CURVES, BOND_VALUATIONS
from csi_pipeline.tables.vendor.indices import DIVISORS, INDEX_PERF, NEXT_DAY_WEIGHTS

_SPREADS = {
    "虚构国债(Made-up Treasury Bond Term Structure)": 0.0,
    "虚构金融债(Made-up Financial Bond Term Structure)": 0.002,
    "虚构企业债(Made-up Corporate Bond Term Structure)": 0.007,
}
_TERMS = (0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0)
_BONDS = [(spread, date(year, 6, 15)) for spread in _SPREADS.values() for year in (2026, 2029, 2034, 2044)]
_CURVE_DAYS = 60
_BONDS_IN_ISSUE = 10**8


def bond_files(world: World, recent: range) -> Iterator[DailyFile]:
    yield from daily_files(BOND_CURVES, "bond_termstructure", _curves(world, world.delivered[-_CURVE_DAYS:]))

    bonds = _valuations(world, recent)
    yield from daily_files(BOND_VALUATIONS, "bond_valuation", bonds)
    defaulted = {"shh_code": "199999", "full_price": 31.5, "clean_price": 31.5, "accrued_interest": 0.0}
    days = world.days[recent.start : recent.stop]
    yield from daily_files(BOND_VALUATIONS, "specified_bond_valuation", pl.DataFrame({"trade_date": days, **defaulted}))

    yield from _index_files(world, recent, bonds)


def satellite_files(world: World, recent: range) -> Iterator[tuple[str, bytes]]:
    """bv and bc, named for the next trading day, each with its flag."""
    for row in recent:
        for prefix, table, rows_of in (("bv", BOND_VALUATIONS, _valuations), ("bc", BOND_CURVES, _curves)):
            stem, rows = f"{prefix}{world.days[row + 1]:%y%m%d}", rows_of(world, range(row, row + 1))
            data, created = vendor_text(table, rows, "utf-8"), datetime.combine(world.days[row], time(19, 30))
            yield f"{stem}.txt", data
            yield f"{stem}.flg", flag_file(f"{stem}.txt", data, len(rows), created)


def _shapes(world: World) -> np.ndarray:
    """Each day's long rate, and how far below it the short rate lies."""
    return np.array([0.025, 0.011]) + wander(stream("curves"), len(world.days), 2, 0.00015)


def _spot(shape: np.ndarray, spread: float, years: Any) -> Any:
    return spread + shape[0] - shape[1] * np.exp(-years / 6)


def _curves(world: World, rows: range) -> pl.DataFrame:
    points, shapes = [], _shapes(world)
    for row in rows:
        for name, spread in _SPREADS.items():
            for term in _TERMS:
                spot, later = _spot(shapes[row], spread, np.array([term, term + 1]))
                years = np.arange(1, term + 1)
                discounts = (1 + _spot(shapes[row], spread, years)) ** -years
                par = (1 - discounts[-1]) / discounts.sum() if term >= 1 else spot
                forward = (1 + later) ** (term + 1) / (1 + spot) ** term - 1
                points.append((world.days[row], name, term, *(round(100 * rate, 4) for rate in (spot, par, forward))))
    return pl.DataFrame(points, schema=BOND_CURVES.names[:6], orient="row")


def _valuations(world: World, rows: range) -> pl.DataFrame:
    valuations, shapes = [], _shapes(world)
    for row in rows:
        for number, (spread, maturity) in enumerate(_BONDS, 1):
            term = (maturity - world.days[row]).days / 365.25
            rate, coupon = _spot(shapes[row], spread, term), 2.5 + 100 * spread
            years = np.arange(term, 0, -1)
            present = (coupon + 100 * (years == term)) / (1 + rate) ** years
            price, accrued = round(present.sum(), 4), round(coupon * (1 - years[-1]), 4)
            valuations.append(
                {
                    "trade_date": world.days[row],
                    "shh_code": f"0199{number:02}",
                    "shz_code": f"1099{number:02}",
                    "interbank_code": f"9900{number:02}",
                    "full_price": price,
                    "yield_to_maturity": round(100 * rate, 4),
                    "modified_duration": round(present @ years / price / (1 + rate), 4),
                    "convexity": round(present @ (years * (years + 1)) / price / (1 + rate) ** 2, 4),
                    "clean_price": round(price - accrued, 4),
                    "accrued_interest": accrued,
                }
            )
    return pl.DataFrame(valuations)


def _index_files(world: World, recent: range, bonds: pl.DataFrame) -> Iterator[DailyFile]:
    """The index holds as many of each bond, so its level follows their mean price."""
    with_day_before = _valuations(world, range(recent.start - 1, recent.stop))
    means = with_day_before.group_by("trade_date", maintain_order=True).agg(pl.col(pl.Float64).mean().round(4))
    levels = indices.levels(BOND_INDEX, means["trade_date"].to_list(), 10 * means["full_price"].to_numpy())
    figures = means.select("modified_duration", "convexity", "yield_to_maturity", average_price="full_price")
    yield from daily_files(INDEX_PERF, "bond_perf", levels.hstack(figures).with_columns(constituents=len(_BONDS))[1:])

    prices = bonds["full_price"].to_numpy().reshape(len(recent), -1)
    members = bonds.with_columns(
        effective_date="trade_date",
        index_code=pl.lit(BOND_INDEX.code),
        constituent_code=pl.col("shh_code") + ".SHH",
        trading_currency=pl.lit("CNY"),
        exchange_rate=1.0,
        weight=np.concatenate([indices.weights(day) for day in prices]),
    )
    yield from daily_files(BOND_CLOSE_WEIGHTS, "bond_closeweight", members)

    next_day = members.with_columns(
        effective_date=pl.col("trade_date").replace({world.days[row]: world.days[row + 1] for row in recent}),
        total_shares=_BONDS_IN_ISSUE,
        shares_in_index=_BONDS_IN_ISSUE,
        reference_price=pl.col("full_price").round(3),
        divisor=100 * _BONDS_IN_ISSUE * len(_BONDS),
    )
    yield from daily_files(NEXT_DAY_WEIGHTS, "bond_weightnextday", next_day, "trade_date")
    yield from daily_files(DIVISORS, "bond_div", next_day.unique("trade_date", keep="first"), "trade_date")
