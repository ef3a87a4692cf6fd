"""Tables 8 and 9 of CSMAR's manual, worked by hand."""

from math import log

import pytest

from csi_pipeline_tests.metrics.support import assert_has, csv_files, exactly, figures, select, warehouse

DAY, BOX, STANDARD = "2024-06-03", "STK_MKT_StyleBox", "STK_MKT_SytleStandard"


@pytest.fixture(scope="module")
def scores(tmp_path_factory):
    files = csv_files(
        quotes="""
            security,trade_date,close,total_shares
            600001.SHH,2024-06-03,20,100
            600002.SHH,2024-06-03,10,100
            600002.SHH,2024-06-04,10,100
            600003.SHH,2024-06-03,10,100
            600004.SHH,2024-06-03,10,100
        """,
        financials="""
            security,period_end,net_profit,equity,revenue,operating_cash_flow,paid_in_capital
            600001.SHH,2018-12-31,1,1,1,1,100          # too old to count
            600001.SHH,2019-12-31,100,500,1000,-50,100
            600001.SHH,2020-12-31,110,550,1200,100,100
            600001.SHH,2021-12-31,132,600,1500,0,100
            600001.SHH,2022-12-31,99,630,1500,200,100
            600001.SHH,2023-03-31,20,640,300,40,100
            600001.SHH,2023-12-31,198,700,1800,150,100
            600001.SHH,2024-03-31,42,720,400,70,100
            600002.SHH,2023-12-31,50,300,900,120,100
            600003.SHH,2022-12-31,40,400,,,100
            600003.SHH,2023-12-31,-20,380,,,100
        """,
        securities="security,listed_on\n600002.SHH,2023-06-04",
        dividends="security,ex_date,cash_per_share\n600001.SHH,2024-05-20,0.6\n600002.SHH,2024-05-20,0.2",
    )
    return warehouse(tmp_path_factory, files)


def test_the_style_box_follows_the_manual(scores):
    earnings, revenue, cash_flow = (42 + 198 - 20) / 100, (400 + 1800 - 300) / 100, (70 + 150 - 40) / 100
    value = 0.5 * earnings / 20 + 0.125 * (7.2 + revenue + cash_flow + 0.6) / 20
    growth = {
        "NetProfitGrowth": (110 / 100 + 132 / 110 + 99 / 132 + 198 / 99) / 4 - 1,
        "EquityGrowth": (550 / 500 + 600 / 550 + 630 / 600 + 700 / 630) / 4 - 1,
        "RevenueGrowth": (1200 / 1000 + 1500 / 1200 + 1500 / 1500 + 1800 / 1500) / 4 - 1,
        "OperatingNCFGrowth": (0 / 100 + 150 / 200) / 2 - 1,  # there is no rate on a base of -50 or 0
    }
    assert figures(scores, BOX, "600001", DAY) == exactly(
        {
            "MarketValue": 20 * 100,
            "StockPrice": 20,
            "EPS": earnings,
            "EPSToP": earnings / 20,
            "NAV": 720 / 100,
            "NAVToP": 7.2 / 20,
            "RevenuePerShare": revenue,
            "RevenuePerShareToP": revenue / 20,
            "OperatingNCFPerShare": cash_flow,
            "OperatingNCFPerShareToP": cash_flow / 20,
            "DividentPerShare": 0.6,
            "DividentPerShareToP": 0.6 / 20,
            "OVS": value,
            **growth,
            "OGS": sum(growth.values()) / 4,
            "VCG": sum(growth.values()) / 4 - value,
        }
    )


def test_dividends_count_in_the_value_score_from_the_first_anniversary_of_listing(scores):
    assert_has(figures(scores, BOX, "600002", DAY), OVS=0.05 / 2 + (0.3 + 0.9 + 0.12) / 6, OGS=None, VCG=None)
    assert_has(figures(scores, BOX, "600002", "2024-06-04"), OVS=0.05 / 2 + (0.3 + 0.9 + 0.12 + 0.02) / 8)


def test_the_weight_of_a_missing_figure_goes_to_the_others(scores):
    value, growth = (0.5 * -0.02 + 0.125 * 0.38 + 0.125 * 0) / 0.75, ((-20 / 40 - 1) + (380 / 400 - 1)) / 2
    assert_has(figures(scores, BOX, "600003", DAY), EPS=-0.2, OVS=value, OGS=growth, VCG=growth - value)


def test_a_stock_without_reports_has_a_size_but_no_style(scores):
    assert_has(figures(scores, BOX, "600004", DAY), MarketValue=1000, OVS=None, OGS=None, VCG=None)
    assert_has(figures(scores, STANDARD, "600004", DAY), StockStyle=None, ValueGrowthPosition=None, StockScale=3)


# Each day is a market of its own. Profit is 0, and so is the value score: a stock's VCG is its revenue growth.
GROWTH = (0.1, 0.5, -0.2, 0.3, 0.0, 0.4, 0.2, 0.6, 0.7)
VALUES = {
    "2024-06-03": (160, 150, 140, 130, 110, 105, 95, 60, 50),
    "2024-06-04": (400, 300, 200, 100),
    "2024-06-05": (400, 300, 300, 200, 100),
    "2024-06-06": (800, 150, 50),
    "2024-06-07": (240, 220, 200, 150, 90),
}


@pytest.fixture(scope="module")
def ranks(tmp_path_factory):
    quotes = [f"60000{n}.SHH,{day},1,{value}" for day, values in VALUES.items() for n, value in enumerate(values)]
    reports = [
        f"60000{n}.SHH,2021-12-31,,100,\n60000{n}.SHH,2022-12-31,,{100 + 100 * rate:.0f},\n"
        f"60000{n}.SHH,2023-03-31,,1,\n60000{n}.SHH,2023-12-31,0,,1"
        for n, rate in enumerate(GROWTH)
    ]
    files = csv_files(
        quotes="\n".join(["security,trade_date,close,total_shares", *quotes, "900001.SHH,2024-06-03,0.125,150"]),
        financials="\n".join(["security,period_end,net_profit,revenue,paid_in_capital", *reports]),
        securities="security,paired_security\n900001.SHH,600001.SHH",
        share_classes="security,effective_date,b_shares\n600001.SHH,2024-06-03,10\n600001.SHH,2024-06-04,0",
        fx="date,currency,rate\n2024-06-03,USD,8",
    )
    return warehouse(tmp_path_factory, files)


def standard(home, day):
    return select(home, f"csmar.{STANDARD}", TradingDate=day)


def test_the_thresholds_follow_the_manual(ranks):
    # Cumulative values of 1,000: 160, 310, 450, 580, 690 | 795, 890 | 950.
    # The large stocks, 690 in all, by VCG: 0.5 (150) | 0.3 (280), 0.1 (440) | 0.0 (550); thirds are 230 and 460.
    assert figures(ranks, STANDARD, "600003", DAY) == exactly(
        {
            "LMT": 110,
            "MST": 95,
            "StockScale": 1,
            "BlendGrowthThreshold": 0.5,
            "ValueBlendThreshold": 0.1,
            "StockStyle": 2,
            "ValueGrowthPosition": 100 * (1 + (0.3 - 0.1) / (0.5 - 0.1)),
            "ScalePosition": 100 * (1 + (log(130) - log(95)) / (log(110) - log(95))),
        }
    )
    assert standard(ranks, DAY)["StockScale"].to_list()[:9] == [1, 1, 1, 1, 1, 2, 2, 3, 3]
    assert standard(ranks, DAY)["StockStyle"].to_list()[:5] == [2, 3, 1, 2, 1]


def test_each_size_class_has_its_own_style_thresholds(ranks):
    # Mid: 0.4 (105) alone passes a third of 200, and 0.2 (200) passes two thirds.
    assert_has(
        figures(ranks, STANDARD, "600006", DAY),
        BlendGrowthThreshold=0.4,
        ValueBlendThreshold=0.4,
        StockStyle=1,
        ValueGrowthPosition=None,
    )


def test_a_b_share_is_not_ranked_and_takes_its_companys_size(ranks):
    assert figures(ranks, STANDARD, "900001", DAY) == figures(ranks, STANDARD, "600001", DAY)


@pytest.mark.parametrize(
    ("day", "large", "mid", "scales"),
    [
        pytest.param("2024-06-04", 300, 200, [1, 1, 2, 3], id="exactly 70% and 90% count"),
        pytest.param("2024-06-05", 300, 200, [1, 1, 1, 2, 3], id="equal values are ranked once"),
        pytest.param("2024-06-06", 800, 800, [1, 3, 3], id="the first stock may exceed the share"),
    ],
)
def test_size_thresholds_at_their_edges(ranks, day, large, mid, scales):
    rows = standard(ranks, day)
    assert rows.select("LMT", "MST").unique().rows() == [(large, mid)]
    assert rows["StockScale"].to_list() == scales
    assert rows["ScalePosition"][0] == (None if large == mid else exactly(100 * (1 + log(2) / log(1.5))))


def test_a_stock_that_ends_within_a_third_sets_the_growth_threshold(ranks):
    # Large is 240 and 220 of 900 (200 more would pass 630). By VCG: 0.5 (220), 0.1 (460): both pass a third.
    assert_has(figures(ranks, STANDARD, "600000", "2024-06-07"), LMT=220, BlendGrowthThreshold=0.5, StockStyle=1)
    # Large is 400, 300 and 300. By VCG: 0.5 (300) is within a third of 1,000, and 0.1 (700) passes two thirds.
    assert_has(figures(ranks, STANDARD, "600000", "2024-06-05"), BlendGrowthThreshold=0.5, ValueBlendThreshold=0.5)


def test_both_spellings_of_the_threshold_view_agree(ranks):
    assert select(ranks, "csmar.STK_MKT_StyleStandard").equals(select(ranks, f"csmar.{STANDARD}"))
