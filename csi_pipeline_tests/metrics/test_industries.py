"""The change from csrc2012 to CAPCO's scheme, in which education goes from P82 to P83, and health from Q83 to Q84."""

from datetime import date
from statistics import mean

import numpy as np
import polars as pl
import pytest

from csi_pipeline.demo.vendor_text import vendor_text
from csi_pipeline.metrics.industries import industry_history
from csi_pipeline.tables.vendor.industry_pe import INDUSTRY_PE
from csi_pipeline_tests.metrics.support import assert_has, exactly, new_home, one, select
from csi_pipeline_tests.support import load, rows, trading_days

EVE, SWITCH, LAST = date(2024, 6, 14), date(2024, 6, 17), date(2024, 6, 28)
SCHOOL, CLINIC, BANK = "600001.SHH", "600002.SHH", "600003.SHH"
DIVISIONS = {SCHOOL: ("82", "83"), CLINIC: ("83", "84"), BANK: ("66", "66")}
PE = {SCHOOL: 30.0, CLINIC: 60.0, BANK: 6.0}


def source(scheme, day, **codes):
    frame = {"security": list(codes), "scheme": scheme, "valid_from": day, "industry_code": list(codes.values())}
    return pl.DataFrame(frame)


def test_a_stock_that_the_new_list_lacks_goes_on_under_its_divisions_new_code():
    old = date(2020, 1, 2)
    history = industry_history([source("csrc2012", old, a="R85", b="C39"), source("capco", SWITCH, b="79", c="91")])
    assert set(history.select("security", "scheme", "valid_from", "industry_code").rows()) == {
        ("a", "csrc2012", old, "R85"),
        ("b", "csrc2012", old, "C39"),
        ("a", "csrc2012", SWITCH, None),
        ("b", "csrc2012", SWITCH, None),
        ("a", "capco", SWITCH, "R86"),
        ("b", "capco", SWITCH, "N79"),
        ("c", "capco", SWITCH, "S91"),
    }


def test_a_new_list_with_old_effective_dates_does_not_rename_the_years_before_it():
    snapshot = source("capco", date(2015, 1, 5), a="84").with_columns(issued=SWITCH)
    held = industry_history([snapshot]).drop_nulls().sort("valid_from")
    assert held.select("scheme", "industry_code").rows() == [("csrc2012", "Q83"), ("capco", "Q84")]


@pytest.fixture(scope="module")
def changed(tmp_path_factory):
    """CSI's files have bare divisions, and never name the scheme."""
    home = new_home(tmp_path_factory)
    days, draw = trading_days(home, "2023-05-04", str(LAST)), np.random.default_rng(2)
    records = [
        {"trade_date": day, "pe": PE[stock] + day.day} | record
        for day in days
        for stock, codes in DIVISIONS.items()
        for record in (
            {"scope": "csrc", "code": codes[day >= SWITCH]},
            {"scope": "security", "code": stock, "csrc_industry_code": codes[day >= SWITCH]},
        )
    ]
    quotes = pl.concat(
        pl.DataFrame({"security": stock, "trade_date": days, "total_return": draw.normal(0, 0.01, len(days))})
        .with_columns(close=10 * (1 + pl.col("total_return")).cum_prod(), total_shares=100, float_shares=100)
        for stock in DIVISIONS
    )  # fmt: skip
    financials = pl.DataFrame(
        {"security": list(PE), "period_end": date(2021, 12, 31), "net_profit_parent": [10, 20, 30]}
    )
    files = {"quotes.parquet": quotes, "financials.parquet": financials}
    load(home, files | {"20240628csiinduspe.txt": vendor_text(INDUSTRY_PE, pl.DataFrame(records))})
    return home


@pytest.mark.parametrize("view", ["Indyr", "Indbtal", "Indbtyl"])
def test_each_day_is_labelled_with_the_scheme_in_force(changed, view):
    query = f"""SELECT IndustryClassificationID, list(IndustryCode ORDER BY IndustryCode) FROM csmar.STK_MKT_{view}
        WHERE TradingDate = DATE '{{}}' GROUP BY ALL"""
    assert rows(changed, query.format(EVE)) == [("csrc2012", ["J", "J66", "P", "P82", "Q", "Q83"])]
    assert rows(changed, query.format(SWITCH)) == [("capco", ["J", "J66", "P", "P83", "Q", "Q84"])]


@pytest.mark.parametrize("table", ["betas", "betas_annual"])
def test_an_industrys_window_goes_on_across_the_change(changed, table):
    only_member = one(changed, f"derived.stock_{table}", security=CLINIC, trade_date=LAST)
    industry = one(changed, f"derived.industry_{table}", industry_code="Q84", trade_date=LAST)
    assert only_member["beta_total"] is not None
    assert_has(industry, beta_total=only_member["beta_total"], window_start=only_member["window_start"])


def test_averages_follow_the_industry_and_not_its_number(changed):
    month = trading_days(changed, "2024-05-29", str(LAST))
    for code, stock in (("83", SCHOOL), ("84", CLINIC)):
        found = one(changed, "derived.industry_pe_averages", code=code, measure="pe", trade_date=LAST)
        assert_has(found, avg_1m=mean(PE[stock] + day.day for day in month), coverage_1y=1)
    closes = select(changed, "market.quotes", security=CLINIC).filter(pl.col("trade_date") >= month[0])["close"]
    series = {"market": "all", "industry_code": "Q84", "basis": "static", "measure": "pe_weighted"}
    found = one(changed, "derived.cninfo_industry_pe_averages", trade_date=LAST, **series)
    assert found["avg_1m"] == exactly(closes.mean() * 100 / 20)
