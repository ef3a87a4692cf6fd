"""Where a stock's close, return, shares and industry come from, worked by hand."""

from datetime import date

import polars as pl
import pytest

from csi_pipeline.demo.vendor_text import vendor_text
from csi_pipeline.tables.vendor.reference import CSRC_INDUSTRIES
from csi_pipeline_tests.metrics.support import assert_has, csv_files, exactly, figures, one, select, warehouse

DAYS = "derived.stock_days"


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    files = csv_files(
        quotes="""
            security,trade_date,close,prev_close,total_return,total_shares,float_shares
            600001.SHH,2024-06-03,10,,,100,100
            600001.SHH,2024-06-04,11,10.5,0.07,100,100
            600001.SHH,2024-06-05,12,11.5,,100,100
            600002.SHH,2024-06-03,10,,,100,100   # raw closes, no actions
            600002.SHH,2024-06-04,5,,,200,200
            600002.SHH,2024-06-05,5.5,,,200,200
            600003.SHH,2024-06-03,20,,,100,100   # raw closes with actions
            600003.SHH,2024-06-04,13,,,160,160
            600003.SHH,2024-06-11,3.1,,,640,640
            600004.SHH,2024-06-03,10,,,100,100   # its bonus issue is not on record
            600004.SHH,2024-06-04,5.1,,,200,200
            600004.SHH,2024-06-05,5.2,,,220,200
            600004.SHH,2024-06-06,4,,,220,200
            900005.SHH,2024-06-03,1,,,,
            900005.SHH,2024-06-04,0.95,,,,
            920006.BSE,2024-06-06,10,10,,100,100 # traded over the counter before it listed
            920006.BSE,2024-06-07,30,12,,100,100
            600007.SHH,2024-06-06,10,10,,100,100
            600007.SHH,2024-06-07,10.1,10,,100,100
            600008.SHH,2024-06-03,10,10,,,       # an unrecorded bonus issue while suspended
            600008.SHH,2024-06-04,0,,,,
            600008.SHH,2024-06-05,0,5,,,
            600009.SHH,2024-06-03,10,10,,700,    # its vendor counts only A shares
            600009.SHH,2024-06-04,10,10,,1200,650
            600010.SHH,2022-06-06,10,10,,100,100 # silent ever since
        """,
        dividends="""
            security,ex_date,cash_per_share,bonus_ratio,rights_ratio,rights_price
            600002.SHH,2024-06-06,0.1,,,
            600003.SHH,2024-06-04,0.4,0.3,0.3,4
            600003.SHH,2024-06-05,1,1,,
            600003.SHH,2024-06-07,0.2,1,,
            600004.SHH,2023-06-05,0.1,,,
            900005.SHH,2024-06-04,0.35,,,
        """,
        securities="""
            security,listed_on
            920006.BSE,2024-06-07
            600003.SHH,2001-01-05
            600010.SHH,2001-01-05
        """,
        share_classes="""
            security,effective_date,total_shares,float_a_shares,h_shares
            600008.SHH,2020-01-01,1000,700,300
            600008.SHH,2024-06-04,2000,1400,600
            600009.SHH,2020-01-01,1000,600,300
        """,
        risk_free="date,daily_rate\n2024-05-04,0.0001",
        industries="""
            security,scheme,industry_code,effective_date
            600001.SHH,csrc2012,C,2024-01-02
            600002.SHH,csrc2012,J66,2024-01-02
            600003.SHH,csrc2012,K70,2024-02-01
            600004.SHH,own,bank holding,2024-01-02
            600004.SHH,own,bank,2024-02-01
        """,
    )
    for day in (date(2024, 1, 2), date(2024, 3, 1)):
        members = {"effective_date": day, "security": [f"60000{n}.SHH" for n in (1, 2, 3)], "division_code": "39"}
        files[f"{day:%Y%m%d}csrcindustry.txt"] = vendor_text(CSRC_INDUSTRIES, pl.DataFrame(members))
    return warehouse(tmp_path_factory, files)


def on(home, symbol, day):
    return one(home, DAYS, **{"left(security, 6)": symbol}, trade_date=f"2024-06-{day:02}")


def test_a_given_return_wins_over_the_previous_close(market):
    assert_has(on(market, "600001", 4), total_return=0.07, return_basis="given")
    assert_has(on(market, "600001", 5), total_return=12 / 11.5 - 1, return_basis="prev_close")


def test_raw_closes_give_no_return_before_an_action_is_known(market):
    assert_has(on(market, "600002", 4), total_return=None, return_basis="unknown", raw_change=-0.5, beyond_limit=True)
    assert_has(on(market, "600002", 5), total_return=None, return_basis="unknown", beyond_limit=False)


def test_raw_closes_are_adjusted_by_the_exchanges_rule(market):
    ex_rights = (20 - 0.4 + 0.3 * 4) / (1 + 0.3 + 0.3)
    assert_has(on(market, "600003", 4), prev_close=ex_rights, total_return=0, return_basis="actions")


def test_several_actions_in_one_suspension_apply_in_turn(market):
    ex_rights = ((13 - 1) / 2 - 0.2) / 2
    assert_has(on(market, "600003", 6), traded=False, close=(13 - 1) / 2, total_shares=320, total_return=None)
    assert_has(on(market, "600003", 7), traded=False, close=ex_rights, total_shares=640, float_shares=640)
    assert_has(on(market, "600003", 11), total_return=3.1 / ex_rights - 1, prev_total_value=ex_rights * 640)


def test_a_bonus_issue_that_is_not_on_record_is_not_taken_for_a_loss(market):
    assert_has(on(market, "600004", 4), total_return=None, return_basis="unknown", beyond_limit=True)
    assert_has(on(market, "600004", 5), total_return=5.2 / 5.1 - 1, beyond_limit=False)  # a placement
    assert_has(on(market, "600004", 6), total_return=4 / 5.2 - 1, beyond_limit=True)


def test_a_dividend_in_yuan_is_not_taken_off_a_price_in_dollars(market):
    assert_has(on(market, "900005", 4), total_return=None, return_basis="unknown")


def test_the_day_of_listing_is_left_out_of_the_market_even_after_earlier_quotes(market):
    assert_has(one(market, "derived.market_returns", trade_date="2024-06-07"), return_total=0.01, n_stocks=1)


def test_a_carried_close_keeps_the_shares_that_it_priced(market):
    assert_has(figures(market, "STK_MKT_ValuationMetrics", "600008", "2024-06-03"), MarketValueA1=10 * 700)
    carried = figures(market, "STK_MKT_ValuationMetrics", "600008", "2024-06-04")
    assert_has(carried, MarketValue=10 * 1000, MarketValueA2=10 * 700, MarketValueA1=10 * 700)
    adjusted = figures(market, "STK_MKT_ValuationMetrics", "600008", "2024-06-05")
    assert_has(adjusted, MarketValue=5 * 2000, MarketValueA1=5 * 1400)


def test_a_quotes_own_share_count_wins_unless_it_counts_one_class(market):
    assert_has(on(market, "600009", 3), total_shares=1000, float_shares=600)
    assert_has(on(market, "600009", 4), total_shares=1200, float_shares=650)


def test_a_silent_stock_is_carried_for_two_years(market):
    assert select(market, DAYS, security="600010.SHH")["trade_date"].max() == date(2024, 6, 5)


def test_a_risk_free_rate_holds_for_31_days(market):
    rates = select(market, "derived.market_returns")["risk_free"]
    assert rates.head(2).to_list() == exactly([0.0001, None])  # 4 and 5 June


@pytest.mark.parametrize(
    ("security", "codes"),
    [
        pytest.param("600001.SHH", ["C39"], id="a broader level changes nothing"),
        pytest.param("600002.SHH", ["J66"], id="on one day the user's file wins"),
        pytest.param("600003.SHH", ["C39", "K70"], id="an unchanged snapshot undoes nothing"),
        pytest.param("600004.SHH", ["bank holding", "bank"], id="names have no levels"),
    ],
)
def test_classifications_from_several_sources_make_one_history(market, security, codes):
    assert select(market, "derived.industry_history", security=security)["industry_code"].to_list() == codes
