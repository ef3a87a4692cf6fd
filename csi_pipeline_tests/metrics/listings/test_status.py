"""Who is listed, worked by hand."""

import pytest

from csi_pipeline_tests.metrics.support import assert_has, csv_files, one, select, warehouse
from csi_pipeline_tests.support import load

TRD_CO = "Stkcd,Listdt,Statco,Statdt"


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    files = csv_files(
        earlier=f"{TRD_CO}\n600001,2001-01-05,S,2023-05-08\n600002,2001-01-05,D,2020-06-05",
        quotes="""
            security,trade_date,close
            600001.SHH,2024-06-03,10
            600001.SHH,2024-06-04,10
            600002.SHH,2024-06-03,10
            600002.SHH,2024-06-04,10
            200003.SHZ,2024-06-03,5
            200003.SHZ,2024-06-04,5
            200003.SHZ,2024-06-05,5
            000003.SHZ,2024-06-04,12
        """,
        securities="""
            security,listed_on,listing_suspended_on,paired_security
            000003.SHZ,2024-06-04,2024-06-05,200003.SHZ
        """,
        share_classes="security,effective_date,total_shares,b_shares\n200003.SHZ,2020-01-01,100,30",
        financials="security,period_end,net_profit_parent\n000003.SHZ,2023-12-31,50",
        industries="security,scheme,industry_code,effective_date\n000003.SHZ,csrc2012,C39,2020-01-01",
        fx="date,currency,rate\n" + "".join(f"2024-06-0{day},HKD,0.9\n" for day in (3, 4, 5)),
    )
    home = warehouse(tmp_path_factory, files)
    load(home, csv_files(later=f"{TRD_CO}\n600001,2001-01-05,A,2024-06-04\n600002,2001-01-05,A,2024-06-04"))
    return home


@pytest.mark.parametrize("security", ["600001.SHH", "600002.SHH"], ids=["suspended", "delisted"])
def test_a_later_export_ends_an_earlier_status_from_its_own_date(market, security):
    assert select(market, "derived.stock_days", security=security)["is_listed"].to_list()[:2] == [False, True]


@pytest.mark.parametrize(("day", "value"), [(3, 4.5 * 100), (4, 12 * 70 + 4.5 * 30), (5, 4.5 * 100)])
def test_a_b_share_stands_for_its_company_while_the_a_share_is_not_listed(market, day, value):
    where = {"trade_date": f"2024-06-0{day}", "market": "all", "industry_code": "C39", "basis": "static"}
    assert_has(one(market, "derived.cninfo_industry_pe", **where), pe_weighted=value / 50, n_companies=1)
