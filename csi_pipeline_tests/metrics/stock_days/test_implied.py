"""Closes, returns and betas from CSI's securities_share and cafuture files alone."""

import random

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

from csi_pipeline.demo.vendor_text import vendor_text
from csi_pipeline.tables import DERIVED_TABLES
from csi_pipeline.tables.vendor.indices import CORPORATE_ACTIONS, SHARE_COUNTS
from csi_pipeline_tests.metrics.support import assert_has, csv_files, exactly, one, select, warehouse
from csi_pipeline_tests.metrics.world import DAYS
from csi_pipeline_tests.support import assert_same_tables, load

EVENT = ("constituent_code", "effective_date", "dividend", "bonus_ratio", "rights_ratio", "rights_price")


def shares_file(n, stocks):
    """`stocks` has the reference price and the shares of each for the day after DAYS[n]."""
    records = [
        {"effective_date": DAYS[n + 1], "security": code, "reference_price": float(price)}
        | {"total_shares": shares, "free_float_shares": shares // 2}
        for code, (price, shares) in stocks.items()
    ]
    return {f"{DAYS[n]:%Y%m%d}ashare_securities_share.txt": vendor_text(SHARE_COUNTS, pl.DataFrame(records))}


def events_file(n, *events):
    records = [
        dict(zip(EVENT, event, strict=True)) | {"index_code": index, "event_type": "Dividend/Bonus Issues"}
        for event in events
        for index in ("000300", "000985")
    ]
    return {f"{DAYS[n]:%Y%m%d}ashare_cafuture.txt": vendor_text(CORPORATE_ACTIONS, pl.DataFrame(records))}


def on(home, symbol, n):
    return one(home, "derived.stock_days", security=f"{symbol}.SHH", trade_date=DAYS[n])


def test_a_user_with_only_vendor_files_gets_betas_marked_as_implied(tmp_path_factory):
    draw, last, ex = random.Random(3), 251, 200
    closes = np.array([[round(draw.uniform(19.5, 20.5), 2) for _ in range(3)] for _ in range(last + 1)])
    closes[ex:, 0] = (closes[ex:, 0] / 2).round(2)
    shares = np.tile([1000, 3000, 2000], (last + 2, 1))
    shares[ex:, 0] *= 2
    reference = closes.copy()
    reference[ex - 1, 0] /= 2
    files = events_file(ex - 1, ("600000.SHH", DAYS[ex], 0.3, 1.0, None, None))
    for n in range(last + 1):
        files |= shares_file(n, {f"60000{k}.SHH": (reference[n, k], shares[n + 1, k]) for k in range(3)})
    home = warehouse(tmp_path_factory, files)

    before = closes[:-1].copy()
    before[ex - 1, 0] = (before[ex - 1, 0] - 0.3) / 2
    returns, weights = closes[1:] / before - 1, (closes * shares[:-1])[:-1]
    market = (returns * weights).sum(axis=1) / weights.sum(axis=1)
    for k in range(3):
        alpha, beta = sm.OLS(returns[-250:, k], sm.add_constant(market[-250:])).fit().params
        row = one(home, "derived.stock_betas", security=f"60000{k}.SHH", trade_date=DAYS[last])
        assert_has(row, beta_float=beta, beta_total=beta, alpha_total=alpha, n_implied=250, n_risk_free=0)


@pytest.mark.parametrize("excludes_dividends", [False, True])
def test_the_implied_close_undoes_the_next_days_action(tmp_path_factory, excludes_dividends):
    ex_rights = (20 - 0.4 + 0.3 * 4) / (1 + 0.3 + 0.3)
    reference = ex_rights if excludes_dividends else (20 + 0.3 * 4) / 1.6
    files = events_file(1, ("600001.SHH", DAYS[2], 0.4, 0.3, 0.3, 4.0))
    for n, stock in enumerate([(19, 100), (reference, 160), (13.65, 160)]):
        files |= shares_file(n, {"600001.SHH": stock})
    settings = f"reference_price_excludes_dividends = {str(excludes_dividends).lower()}"
    home = warehouse(tmp_path_factory, files, settings)
    assert_has(on(home, "600001", 1), close=20, total_shares=100, total_return=20 / 19 - 1, is_implied=True)
    assert_has(on(home, "600001", 2), total_shares=160, total_return=13.65 / ex_rights - 1, return_basis="implied")


# The reference price and shares in the files of the first six days.
PATHS = {
    "600001": [(10, 100), (11, 100), (12, 100), (12, 100), (12, 100), (13, 100)],  # has quotes until it is suspended
    "600002": [(10, 100), (10, 100), (10, 100), (3.33, 300), (3.33, 300), (3.5, 300)],  # bonus issue while suspended
    "600003": [(10, 100), (5.1, 200), (5.2, 200), (5.3, 200), (5.4, 200), (5.5, 200)],  # bonus issue not on record
    "600004": [(10, 100), (5.1, 200), (5.2, 200), (5.3, 200), (5.4, 200), (5.5, 200)],  # the same, and a real quote
    "600005": [(10, 100), (10.1, 100), None, None, (5.2, 200), (5.3, 200)],  # the same, in a gap
    "600006": [(10, 100), (10.1, 100), (10.2, 100), (10.3, 100), (10.4, 100), (10.5, 100)],  # event withdrawn
    "600007": [(10, 100), (5.1, 200), (5.2, 200), (5.3, 200), (5.4, 200), (5.5, 200)],  # only its cash is on record
    "600008": [(10, 100), (10.1, 150), (10.2, 150), (10.3, 150), (10.4, 150), (10.5, 150)],  # a placement on record
}
OWN_FILES = csv_files(
    quotes=f"""
        security,trade_date,close,prev_close
        600001.SHH,{DAYS[1]},11.02,10
        600001.SHH,{DAYS[2]},12,11.02
        600004.SHH,{DAYS[1]},10.2,10
    """,
    dividends=f"security,ex_date,cash_per_share\n600007.SHH,{DAYS[2]},0.1",
    share_classes=f"security,effective_date,total_shares\n600003.SHH,2020-01-01,100\n600003.SHH,{DAYS[2]},200",
)
EVENTS = {
    0: [("600006.SHH", DAYS[4], None, 1.0, None, None)],
    1: [("600006.SHH", DAYS[4], None, 1.0, None, None), ("600008.SHH", DAYS[2], None, None, None, None)],
    3: [("600002.SHH", DAYS[4], None, 2.0, None, None)],
}


def delivery(n):
    files = shares_file(n, {f"{symbol}.SHH": path[n] for symbol, path in PATHS.items() if path[n]})
    return files | (events_file(n, *EVENTS[n]) if n in EVENTS else {})


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    return warehouse(tmp_path_factory, OWN_FILES | {k: v for n in range(6) for k, v in delivery(n).items()})


def test_a_real_quote_wins(awkward):
    assert_has(on(awkward, "600001", 1), close=11.02, is_implied=False, return_basis="prev_close", total_shares=100)


def test_a_price_that_stands_still_after_the_last_real_quote_is_a_suspension(awkward):
    assert select(awkward, "derived.stock_days", security="600001.SHH")["traded"].to_list()[3:] == [False, False, True]


def test_a_rounded_reference_price_does_not_end_a_suspension(awkward):
    traded = select(awkward, "derived.stock_days", security="600002.SHH")["traded"]
    assert traded.to_list() == [True, True, False, False, False, True]
    assert_has(on(awkward, "600002", 5), total_return=3.5 / (10 / 3) - 1)


@pytest.mark.parametrize(("symbol", "n"), [("600003", 1), ("600004", 2), ("600005", 4), ("600007", 1), ("600007", 2)])
def test_new_shares_without_an_event_on_record_give_no_return(awkward, symbol, n):
    assert_has(on(awkward, symbol, n), total_return=None, return_basis="unknown")
    assert select(awkward, "derived.stock_days", security=f"{symbol}.SHH")["total_return"].abs().max() < 0.05


@pytest.mark.parametrize("symbol", ["600003", "600004", "600007"])
def test_the_eve_of_an_unrecorded_bonus_issue_keeps_its_market_value(awkward, symbol):
    row = on(awkward, symbol, 1)
    assert row["close"] * row["total_shares"] == exactly(10.2 * 100)


def test_a_placement_on_record_keeps_its_returns(awkward):
    assert_has(on(awkward, "600008", 1), total_return=10.1 / 10 - 1, total_shares=100)
    assert_has(on(awkward, "600008", 2), total_return=10.2 / 10.1 - 1, total_shares=150)


def test_an_event_that_the_last_file_no_longer_has_is_withdrawn(awkward):
    assert_has(on(awkward, "600006", 3), close=10.3)
    assert_has(on(awkward, "600006", 4), total_return=10.4 / 10.3 - 1)


def test_vendor_files_out_of_order_give_the_same_tables(awkward, home):
    late = {name: data for name, data in (delivery(1) | delivery(3)).items() if "cafuture" in name}
    for files in (delivery(0) | delivery(1) | delivery(3), delivery(4) | OWN_FILES, delivery(2), delivery(5)):
        load(home, {name: data for name, data in files.items() if name not in late})
    load(home, late)
    assert_same_tables(home, awkward, DERIVED_TABLES)


def test_a_late_file_without_events_withdraws_one(home):
    files = events_file(0, ("600001.SHH", DAYS[2], None, 1.0, None, None))
    load(home, files | shares_file(0, {"600001.SHH": (10, 100)}) | shares_file(1, {"600001.SHH": (10.1, 100)}))
    load(home, events_file(1))
    assert_has(on(home, "600001", 1), close=10.1)
