from csi_pipeline_tests.metrics.support import csv_files
from csi_pipeline_tests.support import load, rows

REPORT = "security,period_end,announced_on,net_profit_parent\n600001.SHH,2023-12-31,2024-03-01,{}"


def test_a_corrected_report_reaches_the_tables_that_read_a_view_though_its_stored_rows_are_the_same(home):
    quotes = "security,trade_date,close,total_shares\n600001.SHH,2024-06-03,10,100"
    industries = "security,scheme,industry_code,effective_date\n600001.SHH,csrc2012,C,2020-01-01"
    load(home, csv_files(quotes=quotes, industries=industries, report=REPORT.format(50)))
    stored = rows(home, "FROM stored.stock_indicators")
    load(home, csv_files(corrected=REPORT.format(40)))
    assert rows(home, "FROM stored.stock_indicators") == stored
    for table in ("stock_indicators", "industry_indicators"):
        assert rows(home, f"SELECT pe FROM derived.{table}") == [(1000 / 40,)]
