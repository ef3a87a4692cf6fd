from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from scipy.stats import hmean

from csi_pipeline.demo.vendor_text import vendor_text
from csi_pipeline.home import Home
from csi_pipeline.spans import Span
from csi_pipeline.steps import index_valuations as step
from csi_pipeline.steps.reader import Reader
from csi_pipeline.tables.vendor.indices import CLOSE_WEIGHTS
from csi_pipeline.tables.vendor.industry_pe import INDUSTRY_PE
from csi_pipeline_tests.support import load, rows
from csi_pipeline_tests.tables.rows import computed_ratios, db, empty_warehouse, insert

__all__ = ["db", "empty_warehouse"]

A, B, C = STOCKS = ["600001.SHH", "600002.SHH", "000003.SHZ"]
DAY = date(2024, 6, 3)


def weigh(db, weights, day=DAY, stocks=STOCKS, index="000300"):
    insert(db, "vendor.close_weights", effective_date=day, index_code=index, constituent_code=stocks, weight=weights)


def publish(db, day=DAY, stocks=STOCKS, **ratios):
    insert(db, "vendor.industry_pe", trade_date=day, scope="security", code=stocks, **ratios)


def valued(db, *columns):
    result = step.STEPS[0].compute(Reader(db, Home.find("unused"), print), Span(DAY, DAY + timedelta(90)))
    return result.sort("trade_date", "index_code").select(columns).rows() if len(result) else []


def test_multiples_are_harmonic_over_profitable_stocks_and_no_dividend_is_zero(db):
    weigh(db, [50, 30, 20])
    publish(db, pe=[10, 30, None], pe_ttm=[10, None, 20], pb=[1, 3, -2], dividend_yield=[4, None, 1])
    # 80 / (50 / 10 + 30 / 30); only 70% has a TTM P/E; 80 / (50 + 10); (200 + 0 + 20) / 100
    assert valued(db, "pe", "pe_ttm", "pb", "dividend_yield") == [pytest.approx((80 / 6, None, 80 / 60, 2.2))]
    assert valued(db, "^coverage_.*$", "weights_date", "n_stocks") == [(0.8, 0.7, 0.8, 1, DAY, 3)]


def test_computed_ratios_stand_in_for_a_missing_row_or_column_but_not_for_a_loss(db):
    weigh(db, [60, 10, 30])
    publish(db, stocks=[A, B], pe_ttm=[10, None])
    computed_ratios(db, trade_date=DAY, security=STOCKS, pe_ttm=[99, 99, 15], pb=2, dividend_yield=[1, 2, 3])
    # 90 / (60 / 10 + 30 / 15); (60 + 20 + 90) / 100
    assert valued(db, "pe_ttm", "coverage_pe_ttm", "pb", "dividend_yield") == [pytest.approx((11.25, 0.9, 2, 1.7))]


def test_a_yield_that_no_file_has_is_unknown(db):
    weigh(db, [50, 30, 20])
    publish(db, pe=10)
    assert valued(db, "dividend_yield", "coverage_dividend_yield", "computed_share") == [(None, 0, 0)]


def test_the_ten_largest_members_are_not_the_index(db):
    weigh(db, [7, 4, 3])
    publish(db, pe=10)
    assert valued(db, "pe", "coverage_pe") == [(None, 0.14)]


def test_weights_hold_for_45_days_and_never_before_their_date_nor_give_way_to_a_list_without_any(db):
    days = [DAY + timedelta(number) for number in (0, 1, 46, 47)]
    weigh(db, [50, 30, 20], days[1])
    weigh(db, None, DAY + timedelta(5))
    for day in days:
        publish(db, day, pe=10)
    assert valued(db, "trade_date", "weights_date") == [(days[1], days[1]), (days[2], days[1])]


@pytest.mark.parametrize("at_once", [10**6, 100])
def test_a_random_market_agrees_with_scipy_in_any_size_of_batch(db, monkeypatch, at_once):
    monkeypatch.setattr(step, "_MEMBER_DAYS_AT_ONCE", at_once)
    random, stocks = np.random.default_rng(1), [f"6000{number:02}.SHH" for number in range(12)]
    days = [DAY + timedelta(9 * number) for number in range(6)]
    pe = random.uniform(5, 60, (6, 12)).round(2)
    expected = {}
    for index, starts in (("000300", (0, 2, 3)), ("000905", (1,))):
        for start in starts:
            members, weights = random.choice(12, 8, replace=False), random.multinomial(92, [1 / 8] * 8) + 1
            weigh(db, weights.tolist(), days[start], [stocks[member] for member in members], index)
            expected |= {(days[at], index): hmean(pe[at, members], weights=weights) for at in range(start, 6)}
    for day, values in zip(days, pe, strict=True):
        publish(db, day, stocks, pe=values.tolist())
    assert {(day, index): pe for day, index, pe in valued(db, "trade_date", "index_code", "pe")} == pytest.approx(
        expected
    )


def test_a_corrected_report_reaches_the_index_and_a_suspended_member_keeps_its_ratios(home):
    def reports(equity):
        return {"financials.csv": f"security,period_end,equity\n{A},2023-12-31,500\n{B},2023-12-31,{equity}\n"}

    days = {"2024-06-03": 1, "2024-06-04": 0}
    quotes = "".join(f"{A},{day},10,1,100\n{B},{day},10,{volume},100\n" for day, volume in days.items())
    members = pl.DataFrame({"effective_date": DAY, "index_code": "000300", "constituent_code": [A, B], "weight": 50})
    files = {
        "quotes.csv": f"security,trade_date,close,volume,total_shares\n{quotes}",
        "20240603ashare_closeweight.txt": vendor_text(CLOSE_WEIGHTS, members),
    }
    load(home, files | reports(500))
    load(home, reports(2000))
    assert rows(home, "SELECT pb, computed_share FROM derived.index_valuations") == [(0.8, 1)] * 2  # 2000 / 2500


def test_late_weights_reach_the_days_that_they_hold_for(home):
    def weights(day, values):
        members = {"effective_date": day, "index_code": "000300", "constituent_code": [A, B], "weight": values}
        return {f"{day:%Y%m%d}ashare_closeweight.txt": vendor_text(CLOSE_WEIGHTS, pl.DataFrame(members))}

    day = date(2024, 7, 1)
    ratios = pl.DataFrame({"trade_date": day, "scope": "security", "code": [A, B], "pe": [10, 40]})
    load(home, {"20240701csiinduspe.txt": vendor_text(INDUSTRY_PE, ratios), **weights(date(2024, 5, 31), [50, 50])})
    assert rows(home, "SELECT pe FROM derived.index_valuations") == [(16,)]
    filled = load(home, weights(date(2024, 6, 3), [20, 80]))
    assert rows(home, "SELECT pe FROM derived.index_valuations") == [(25,)]
    assert filled["derived.index_valuations"] == {day: 1}
