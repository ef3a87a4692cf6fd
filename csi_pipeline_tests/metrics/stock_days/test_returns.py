"""Rows that look like a day's return and are not, worked by hand."""

import pytest

from csi_pipeline_tests.metrics.support import assert_has, csv_files, one, select, warehouse
from csi_pipeline_tests.support import load, rows


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    files = csv_files(
        quotes="""
            security,trade_date,close,prev_close,total_return,volume,total_shares
            600001.SHH,2024-06-06,8,8,,10,100
            600001.SHH,2024-06-07,8.4,8,,10,100
            600001.SHH,2024-06-10,8.4,8,,10,100    # a holiday
            600001.SHH,2024-06-11,8.4,8.4,,,100    # halted
            600002.SHH,2024-06-06,30,30,,10,100
            600002.SHH,2024-06-07,20.4,30,,10,150  # its bonus issue is on record
            600003.SHH,2024-06-06,30,30,,10,100
            600003.SHH,2024-06-07,20.4,30,,10,150  # and here it is not
            600004.SHH,2024-06-06,30,30,,10,100
            600004.SHH,2024-06-07,29.7,30,,10,100  # pays 0.6
            600005.SHH,2024-06-06,30,,,10,100
            600005.SHH,2024-06-07,28,,,10,100      # rights without a price
            600006.SHH,2024-06-06,30,,0,10,100
            600006.SHH,2024-06-07,20.4,,-0.32,10,150
            600007.SHH,2024-06-06,,,0.01,10,       # from adjusted prices
            600007.SHH,2024-06-07,,,0.25,10,
            600008.SHH,2024-06-06,30,30,,10,100
            600008.SHH,2024-06-07,,,,10,100        # traded at an unknown price
            600008.SHH,2024-06-11,31,,,10,100
            688009.SHH,2024-06-06,50,20,,10,100    # new, and so without a limit
            688009.SHH,2024-06-07,30,50,,10,100
            600010.SHH,2024-06-07,8,8,,10,100
        """,
        bare="security,trade_date,close,prev_close\n600010.SHH,2024-06-11,8,8",
        dividends="""
            security,ex_date,cash_per_share,bonus_ratio,rights_ratio
            600002.SHH,2024-06-07,,0.5,
            600004.SHH,2024-06-07,0.6,,
            600005.SHH,2024-06-07,,,0.3
            600006.SHH,2024-06-07,,0.5,
            600008.SHH,2023-06-07,0.1,,
        """,
        securities="security,listed_on\n688009.SHH,2024-06-06",
    )
    home = warehouse(tmp_path_factory, files)
    load(
        home,
        csv_files(next_day="security,trade_date,close,volume\n600001.SHH,2024-06-12,8.4,\n600002.SHH,2024-06-12,21,9"),
    )
    return home


def on(home, symbol, day):
    return one(home, "derived.stock_days", security=f"{symbol}.SHH", trade_date=f"2024-06-{day:02}")


def test_holiday_filler_has_no_row_and_a_repeated_close_without_volume_is_a_halt(market):
    days = select(market, "derived.stock_days", security="600001.SHH")
    assert [(day.day, traded) for day, traded in days.select("trade_date", "traded").rows()] == [
        *((6, True), (7, True), (11, False), (12, False))
    ]


def test_a_file_without_volumes_says_nothing_of_halts(market):
    assert_has(on(market, "600010", 11), traded=True, total_return=0)


@pytest.mark.parametrize(("symbol", "ex_rights"), [("600002", 20), ("600004", 29.4), ("600006", 20)])
def test_an_action_on_record_wins_over_a_quote_that_ignores_it(market, symbol, ex_rights):
    day = on(market, symbol, 7)
    assert_has(day, prev_close=ex_rights, total_return=day["close"] / ex_rights - 1, return_basis="actions")


def test_a_fall_that_new_shares_explain_is_no_return(market):
    assert_has(on(market, "600003", 7), total_return=None, return_basis="unknown")


def test_a_missing_price_is_not_0_nor_the_day_befores(market):
    assert_has(on(market, "600005", 7), total_return=None, return_basis="unknown")
    assert_has(on(market, "600008", 11), total_return=None)


def test_every_move_beyond_a_limit_is_a_finding(market):
    found = rows(market, "SELECT detail ->> 'security' FROM meta.findings WHERE check_name = 'moves_are_within_limits'")
    assert sorted(found) == [("600003.SHH",), ("600007.SHH",)]
    assert_has(on(market, "600007", 7), total_return=0.25, close=None)
