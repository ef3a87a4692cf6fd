import numpy as np
import pytest
from scipy.stats import hmean, percentileofscore

from csi_pipeline_tests.tables.rows import ask, computed_ratios, insert
from csi_pipeline_tests.tables.views.portfolio.support import DAY, DAYS, STOCKS, A, B, hold, insert_many


@pytest.mark.parametrize("has_published_ratios", [False, True])
def test_the_80_percent_rule_applies_within_the_a_share_equity(priced, has_published_ratios):
    if has_published_ratios:  # of a stock that is not held, but each holding's sources are then compared
        insert(priced, "market.stock_ratios", trade_date=DAY, security="600888.SHH", vendor="baostock", pe_ttm=30)
    computed_ratios(priced, trade_date=DAY, security=STOCKS, pe_ttm=[10, 30, None], dividend_yield=[4, 0, 1], pb=2)
    stocks = ["('600001', 25)", "('600001', 25)", "('000002', 20)", "('300003', 10)", "('600999', 20)"]
    hold(priced, "code, value", *stocks, "('510300', 500)", "('113999', 500)", "('00700', 500)")
    assert ask(priced, "SELECT measure, value, coverage, loss_share, source FROM portfolio_valuation('held')") == [
        ("dividend_yield", 2.625, 0.8, None, "computed"),  # (200 + 0 + 10) / 80
        ("pb", 2, 0.8, 0, "computed"),
        ("pe", None, 0, 0, None),
        ("pe_ttm", None, 0.7, 0.1, "computed"),
    ]


def test_the_percentile_is_of_todays_weights_on_every_day(priced):
    pe = np.random.default_rng(1).uniform(5, 60, (len(DAYS), 3)).round(2)
    for stock, values in zip(STOCKS, pe.T, strict=True):
        insert_many(priced, "vendor.industry_pe", trade_date=DAYS, scope="security", code=stock, pe_ttm=values)
    hold(priced, "code, shares", "('600001', 500)", "('000002', 150)", "('300003', 400)")
    history = hmean(pe, axis=1, weights=np.broadcast_to([5000, 3000, 2000], pe.shape))
    [found] = ask(priced, "SELECT value, percentile, n_days FROM portfolio_valuation('held') WHERE measure = 'pe_ttm'")
    assert found == (pytest.approx(history[-1]), round(percentileofscore(history, history[-1], "mean"), 2), 300)
    assert [row for (row,) in ask(priced, "SELECT pe_ttm FROM portfolio_history('held')")] == pytest.approx(history)
    assert ask(priced, "SELECT pe_ttm, percentile, pe_source FROM portfolio_contributions('held')") == [
        (values[-1], round(percentileofscore(values, values[-1], "mean"), 2), "csi") for values in pe.T
    ]


def test_an_etf_takes_its_indexs_best_series_and_each_source_is_named(db):
    days = ["2024-06-26", "2024-06-27", DAY]
    insert(db, "market.stock_ratios", trade_date=days, security=A, vendor="baostock", pe_ttm=30, pb=1)
    insert(db, "market.stock_ratios", trade_date=days, security=B, vendor="tushare", pe_ttm=-5, pb=4)
    insert(db, "market.index_ratios", trade_date=days, index_code="000300", vendor="lixinger", pe_ttm=99, pb=2)
    insert(db, "vendor.index_perf", trade_date=days, index_code="000300", pe_ttm=[12, 8, 10])
    hold(db, "code, value", "('600001', 30)", "('000002', 10)", "('510300', 40)", "('159919', 20)")
    columns = "measure, value, percentile, source"
    assert ask(db, f"SELECT {columns} FROM portfolio_valuation('held') WHERE value IS NOT NULL") == [
        ("pb", 1.6, 50, "baostock, lixinger, tushare"),  # 100 / (30 / 1 + 10 / 4 + 60 / 2)
        ("pe_ttm", pytest.approx(90 / 7), 50, "baostock, csi"),  # 90 / (30 / 30 + 60 / 10)
    ]


def test_a_stock_keeps_one_source_on_every_day_though_a_better_one_has_a_few_days(db):
    vendors = {"security": A, "vendor": "baostock", "pe_ttm": [10, 11, 12, 13, 14, 9]}
    insert(db, "market.stock_ratios", trade_date=DAYS[-7:-1], **vendors)
    insert(db, "vendor.industry_pe", trade_date=DAYS[-2:], scope="security", code=A, pe_ttm=20, pb=[2, 3])
    hold(db, "code, value", "('600001', 1)")
    columns = "trade_date, measure, value, percentile, n_days, source"
    assert ask(db, f"SELECT {columns} FROM portfolio_valuation('held') WHERE value IS NOT NULL") == [
        ("2024-06-27", "pb", 2, 50, 1, "csi"),
        ("2024-06-27", "pe_ttm", 9, 8.33, 6, "baostock"),  # the lowest of six, and half of a tie with itself
    ]
