"""Beijing's change of codes on 2025-10-09, with made-up companies."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from csi_pipeline.spans import Span
from csi_pipeline.tables import DERIVED_TABLES
from csi_pipeline_tests.metrics.support import assert_has, csv_files, figures, new_home, one, select, warehouse
from csi_pipeline_tests.support import assert_same_tables, load, rows

HEADER = "security,trade_date,close,prev_close,total_shares"
SEPTEMBER = csv_files(
    old_list="""
        security,name,listed_on
        830001.BSE,甲,2022-03-01
        830004.BSE,丁,2022-03-04
    """,
    september=f"""
        {HEADER}
        830001.BSE,2025-09-30,10,10,100
        430002.BSE,2025-09-30,20,20,200
        830003.BSE,2025-09-30,30,30,300
        830004.BSE,2025-09-30,40,40,400
        870005.BSE,2025-09-30,50,50,500
    """,
    financials="""
        security,period_end,net_profit_parent
        830001.BSE,2024-06-30,20
        830001.BSE,2024-12-31,50
    """,
    dividends="security,ex_date,cash_per_share\n830001.BSE,2025-06-03,0.55",
    industries="security,scheme,industry_code,effective_date\n830001.BSE,csrc2012,C39,2023-01-01",
)
OCTOBER = csv_files(
    new_list="""
        security,name,listed_on,former_security
        920101.BSE,甲,2022-03-01,
        920003.BSE,丙,,830003.BSE
        920004.BSE,戊,2025-10-09,
    """,
    october=f"""
        {HEADER}
        920101.BSE,2025-10-09,11,,        # the same name and listing date
        920202.BSE,2025-10-09,21,20,200   # the same price and shares
        920003.BSE,2025-10-09,33,31,330   # the user says so
        920004.BSE,2025-10-09,41,40,400   # another name
        920005.BSE,2025-09-30,50,50,500   # its vendor has rewritten its history
        920005.BSE,2025-10-09,51,50,500
    """,
    half_year="security,period_end,net_profit_parent\n920101.BSE,2025-06-30,25",
)


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    home = warehouse(tmp_path_factory, SEPTEMBER)
    load(home, OCTOBER)
    return home


def test_codes_are_linked_by_evidence_and_never_by_their_digits_alone(market):
    links = rows(market, "SELECT left(security, 6), left(former_security, 6) FROM derived.code_changes")
    assert dict(links) == {"920101": "830001", "920202": "430002", "920003": "830003", "920005": "870005"}


def test_each_company_counts_once_under_the_code_of_the_day(market):
    def codes(day):
        return select(market, "csmar.STK_MKT_ValuationMetrics", TradingDate=day)["Symbol"].to_list()

    assert codes("2025-09-30") == ["430002", "830001", "830003", "830004", "870005"]
    assert codes("2025-10-09") == ["920003", "920004", "920005", "920101", "920202"]


def test_the_new_code_keeps_the_price_shares_reports_dividends_and_industry(market):
    day = one(market, "derived.stock_days", security="920101.BSE")
    assert_has(day, total_return=0.1, is_first_day=False, first_code="830001.BSE")
    valuation = figures(market, "STK_MKT_ValuationMetrics", "920101", "2025-10-09")
    assert_has(valuation, PE2TTM=1100 / (25 + 50 - 20), DividendYieldRatio=5)
    where = {"trade_date": "2025-10-09", "market": "bse", "level": 2, "basis": "static"}
    assert_has(one(market, "derived.cninfo_industry_pe", **where), pe_weighted=1100 / 50, n_companies=1)


def test_one_load_gives_the_same_tables(market, tmp_path_factory):
    assert_same_tables(market, warehouse(tmp_path_factory, SEPTEMBER | OCTOBER), DERIVED_TABLES)


def test_a_window_of_returns_reaches_back_under_the_old_code(tmp_path_factory):
    home = new_home(tmp_path_factory)
    days = home.calendar.days(Span(date(2024, 9, 1), date(2025, 10, 10)))
    returns = np.random.default_rng(1).uniform(-0.05, 0.05, len(days))
    codes = ["830001.BSE"] * (len(days) - 2) + ["920001.BSE"] * 2
    quotes = pl.DataFrame({"security": codes, "trade_date": days, "total_return": returns, "name": "甲"})
    load(home, {"quotes.parquet": quotes})
    expected = np.log1p(returns[-250:]).std(ddof=1) * 250**0.5
    assert_has(figures(home, "STK_MKT_Stkbtal", "920001", "2025-10-10"), Volatility=expected)
