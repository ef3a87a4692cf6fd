from datetime import date

import pytest

from csi_pipeline.errors import CsiError
from csi_pipeline.output.screens.show import screen
from csi_pipeline_tests.support import trading_days
from csi_pipeline_tests.tables.rows import insert


@pytest.fixture
def shown(db, home):
    def show(typed, day=None):
        return [" ".join(line.split()) for line in screen(db, home.calendar, typed, day, None)]

    return show


def test_an_index_has_both_sources_their_difference_its_averages_and_its_beta(db, home, shown):
    days = trading_days(home, "2024-05-31", "2024-06-28")
    ours = {"pe_ttm": list(range(1, 21)), "coverage_pe_ttm": 0.95, "weights_date": days[0]}
    insert(db, "derived.index_valuations", trade_date=days, index_code="000905", **ours)
    insert(db, "vendor.index_perf", trade_date=days[-1], index_code="000905", pe1=16)
    fit = {"beta": 1.234, "r_squared": 0.5, "volatility": 0.2, "window_start": "2023-06-15"}
    insert(db, "derived.index_betas", trade_date=days[-1], index_code="000905", benchmark="000300", **fit)
    lines = shown("中证500")
    assert "Valuation on 2024-06-28, computed from its weights of 2024-05-31" in lines
    # 20 of the month's 22 trading days are loaded, which is over 90%. 19.5 of the 20 days are lower.
    assert "P/E, TTM 20.00 97.5 10.50 10.50 - - - 20 2024-05-31 95.0%" in lines
    assert "P/E, total shares 16.00 50.0 16.00 - - - - 1 2024-06-28" in lines
    assert "Ours against CSI's P/E, total shares: +25.0% on 2024-06-28." in lines
    assert "000300 1.23 0.50 20.0% 2023-06-15 2024-06-28" in lines
    assert "No beta" in shown("000905", date(2024, 6, 27))[-1]


def test_a_stock_with_quotes_alone_says_what_to_load(db, shown):
    insert(db, "market.quotes", trade_date="2024-06-28", security="600001.SHH", name="甲")
    insert(db, "stored.stock_indicators", trade_date="2024-06-28", security="600001.SHH")
    text = " ".join(shown("600001"))
    assert "financial statements" in text and "251 trading days" in text


def test_an_ambiguous_code_lists_ways_to_choose_that_work(db, shown):
    insert(db, "vendor.industry_pe", trade_date="2024-06-28", scope=["csi", "csrc"], code="10", name=["能源", "采选"])
    with pytest.raises(CsiError, match=r"(?s)csi:10  能源.*csrc:10  采选"):
        shown("10")
    assert shown("csrc:10")[0] == "采选 10 (CSRC industry)"
