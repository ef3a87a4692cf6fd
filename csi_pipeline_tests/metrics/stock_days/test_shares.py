"""Each class's shares and their value, worked by hand."""

import pytest

from csi_pipeline_tests.metrics.support import assert_has, csv_files, figures, warehouse
from csi_pipeline_tests.support import rows


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    files = csv_files(
        quotes="""
            security,trade_date,close,prev_close,volume,total_shares
            600001.SHH,2024-06-04,6,6,10,
            600002.SHH,2024-06-03,6,6,10,
            600002.SHH,2024-06-04,0,,0,     # shares are placed while it is suspended
            600003.SHH,2024-06-03,6,6,10,100
            600003.SHH,2024-06-04,0,,0,     # rights go ex while it is suspended
            600004.SHH,2024-06-03,6,6,10,
            600004.SHH,2024-06-04,3,3,10,   # a bonus issue that is not on record
            600004.SHH,2024-06-05,3,3,10,
            600005.SHH,2024-06-04,6,6,10,
            600006.SHH,2024-06-04,6,6,10,
            600007.SHH,2024-06-03,6,6,10,100
            600007.SHH,2024-06-04,,,,120    # only its count is given
        """,
        csmar="Stkcd,Trddt,Clsprc,Dsmvtll\n600008,2024-06-04,6,6",
        share_classes="""
            security,effective_date,total_shares,float_a_shares,h_shares
            600001.SHH,2020-01-01,100,40,20
            600001.SHH,2023-01-01,,90,
            600002.SHH,2020-01-01,100,40,
            600002.SHH,2024-06-04,130,40,
            600004.SHH,2020-01-01,100,40,
            600004.SHH,2024-06-05,200,80,
            600005.SHH,2020-01-01,100,40,150
            600006.SHH,2020-01-01,100,40,
            600008.SHH,2020-01-01,1000,900,100
        """,
        dividends="""
            security,ex_date,cash_per_share,bonus_ratio,rights_ratio,rights_price
            600003.SHH,2024-06-04,,,0.5,3
            600006.SHH,2021-06-04,,1,,
            600006.SHH,2022-06-06,,0.5,,
            600007.SHH,2022-06-06,0.1,,,
        """,
    )
    return warehouse(tmp_path_factory, files)


@pytest.mark.parametrize(
    ("symbol", "day", "values"),
    [
        pytest.param("600001", 4, (6 * 100, 6 * 80, 6 * 90), id="a silent row erases nothing"),
        pytest.param("600002", 4, (6 * 130, 6 * 130, 6 * 40), id="placed shares count in a suspension"),
        pytest.param("600003", 4, (5 * 100, 5 * 100, None), id="rights count only once they list"),
        pytest.param("600004", 4, (None, None, None), id="an unrecorded bonus issue ends the count"),
        pytest.param("600004", 5, (3 * 200, 3 * 200, 3 * 80), id="until the next one"),
        pytest.param("600005", 4, (None, None, 6 * 40), id="more H shares than shares"),
        pytest.param("600006", 4, (6 * 300, 6 * 300, 6 * 120), id="bonus issues before the first quote"),
        pytest.param("600007", 4, (6 * 120, 6 * 120, None), id="a count alone keeps the last close"),
        pytest.param("600008", 4, (6 * 1100, 6 * 1000, 6 * 900), id="CSMAR counts one class"),
    ],
)
def test_market_values(market, symbol, day, values):
    expected = dict(zip(("MarketValue", "MarketValueA1", "MarketValueA2"), values, strict=True))
    assert_has(figures(market, "STK_MKT_ValuationMetrics", symbol, f"2024-06-0{day}"), **expected)


def test_a_count_that_is_withheld_is_a_finding(market):
    found = rows(market, "SELECT check_name, detail ->> 'security' FROM meta.findings WHERE check_name LIKE 'shares%'")
    assert sorted(found) == [("shares_add_up", "600005.SHH"), ("shares_are_known", "600004.SHH")]
