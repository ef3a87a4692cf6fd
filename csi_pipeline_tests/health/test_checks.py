import json
from datetime import date

import polars as pl
import pytest

from csi_pipeline.demo.vendor_text import vendor_text
from csi_pipeline.health.findings import finding_problems
from csi_pipeline.home import Home
from csi_pipeline.tables.vendor.bonds import BOND_VALUATIONS
from csi_pipeline.tables.vendor.indices import CLOSE_WEIGHTS, INDEX_PERF
from csi_pipeline.warehouse.published import open_published
from csi_pipeline_tests.support import industry_pe_file, load, perf_file, rows, trading_days

DAY = date(2024, 7, 31)


def text(table, *records, **shared):
    return vendor_text(table, pl.DataFrame([shared | record for record in records]))


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    """Each file has a good row beside the bad one."""
    home = Home(tmp_path_factory.mktemp("checks")).create()
    files = {}
    for day in trading_days(home, "2024-07-01", "2024-07-31"):
        # Ours is 10 over the month. The three-month window is not covered, so it is not compared.
        files |= industry_pe_file(day, 10.0, pb=2.0, pe_avg_1m=10.02, pb_avg_1m=2.01, pe_avg_3m=50.0)
    level = {
        "trade_date": DAY,
        "open": 100.0,
        "high": 102.0,
        "low": 99.0,
        "close": 101.0,
        "change": 1.0,
        "change_pct": 1.0,
    }
    files["20240731ashare_perf.txt"] = text(
        INDEX_PERF,
        *({"index_code": code} for code in ("GOOD00", "TWICE0", "TWICE0")),
        {"index_code": "HIGH00", "high": 100.5},
        {"index_code": "PCT000", "change_pct": 1.1},
        **level,
    )
    members = [("000300", "600000.SHH", 60.0), ("000300", "600001.SHH", 40.01), ("000905", "600000.SHH", 99.0)]
    weights = (dict(zip(("index_code", "constituent_code", "weight"), member, strict=True)) for member in members)
    files["20240731ashare_closeweight.txt"] = text(CLOSE_WEIGHTS, *weights, effective_date=DAY)
    bonds = {"shh_code": "019001", "full_price": 101.0}, {"shh_code": "019002", "full_price": 101.5}
    files["20240731bond_valuation.txt"] = text(
        BOND_VALUATIONS, *bonds, trade_date=DAY, clean_price=100.0, accrued_interest=1.0
    )
    files["raw.csv"] = (
        "security,trade_date,close\n600000,2024-07-30,10\n600000,2024-07-31,5\n600001,2024-07-30,10\n600001,2024-07-31,11\n"
    )
    files["given.csv"] = (
        "security,trade_date,close,prev_close,total_return\n600002,2024-07-31,11,10,10\n600003,2024-07-31,11,10,0.1\n"
    )
    load(home, files)
    return home


@pytest.fixture(scope="module")
def found(checked):
    stored = rows(
        checked, "SELECT check_name, table_name, list(detail ORDER BY detail) FROM meta.findings GROUP BY ALL"
    )
    return {(check, table): list(map(json.loads, details)) for check, table, details in stored}


@pytest.mark.parametrize(
    ("check", "table", "column", "offenders"),
    [
        ("keys_are_unique", "vendor.index_perf", "index_code", ["TWICE0"]),
        ("prices_are_consistent", "vendor.index_perf", "index_code", ["HIGH00", "PCT000"]),
        ("prices_are_consistent", "vendor.bond_valuations", "shh_code", ["019002"]),
        ("prices_are_consistent", "market.quotes", "security", ["600002.SHH"]),
        ("weights_sum_to_100", "vendor.close_weights", "index_code", ["000905"]),
        ("moves_are_within_limits", "derived.stock_days", "security", ["600000.SHH"]),
        ("returns_are_known", "derived.stock_days", "stocks", [2]),
    ],
)
def test_a_check_returns_the_offending_rows_and_no_others(found, check, table, column, offenders):
    assert [row[column] for row in found[check, table]] == offenders


def test_each_finding_is_a_sentence_that_names_its_day_and_what_it_is_about(checked, found):
    with open_published(checked) as db:
        sentences = {problem.check[::-1]: problem.text for problem in finding_problems(db)}
    assert sentences.keys() == found.keys()
    assert all(str(DAY) in text and "{" not in text for text in sentences.values())
    assert sentences["keys_are_unique", "vendor.index_perf"].startswith(
        "A file repeats a row on 2024-07-31, for TWICE0"
    )
    assert "for 019002 " in sentences["prices_are_consistent", "vendor.bond_valuations"]


def test_csis_averages_are_compared_on_fully_covered_windows(found):
    differing = found["matches_csi_averages", "derived.industry_pe_averages"]
    assert {(row["measure"], row["window"], row["ours"], row["csi"]) for row in differing} == {
        ("pe", "1m", 10.0, 10.02)
    }
    # 28 June was the last trading day before July.
    assert [row["trade_date"] for row in differing] == ["2024-07-29", "2024-07-30", "2024-07-31"]


def test_a_finding_does_not_block_and_goes_when_the_file_is_corrected(home):
    load(home, perf_file(DAY, {"000300": -1.0}))
    assert rows(home, "SELECT check_name, (SELECT count(*) FROM vendor.index_perf) FROM meta.findings") == [
        ("prices_are_consistent", 1)
    ]
    load(home, perf_file(DAY, {"000300": 1.0}))
    assert rows(home, "FROM meta.findings") == []


def test_the_demo_keeps_every_rule(demo_home):
    assert rows(demo_home, "FROM meta.findings") == []
