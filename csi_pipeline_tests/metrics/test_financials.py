"""When a report that is spread over files becomes known."""

from datetime import date

import polars as pl
import pytest

from csi_pipeline.metrics.financials.known import financials_known
from csi_pipeline.tables.market import FINANCIALS
from csi_pipeline.tables.schemas import complete

EARLY, DEADLINE, LATE, RESTATED = date(2024, 3, 15), date(2024, 4, 30), date(2024, 5, 20), date(2024, 10, 8)


@pytest.mark.parametrize(
    ("dated", "undated", "known"),
    [
        pytest.param({LATE: 70}, None, [(LATE, 70, 500)], id="the balance sheet waits for a late report"),
        pytest.param({EARLY: 70}, None, [(EARLY, 70, 500)], id="and comes with an early one"),
        pytest.param({RESTATED: 70}, 70.001, [(RESTATED, 70, 500)], id="the same figure, rounded"),
        pytest.param({LATE: 70}, 60, [(LATE, 70, 500)], id="another figure does not precede a late report"),
        pytest.param({RESTATED: 70}, 60, [(DEADLINE, 60, 500), (RESTATED, 70, 500)], id="but a restatement"),
        pytest.param({EARLY: 60, RESTATED: 70}, 70, [(EARLY, 60, None), (RESTATED, 70, 500)], id="it is the restated"),
    ],
)
def test_a_row_without_a_date_takes_that_of_the_same_report(dated, undated, known):
    records = [{"announced_on": day, "net_profit": profit} for day, profit in dated.items()]
    rows = pl.DataFrame([*records, {"net_profit": undated, "equity": 500}], infer_schema_length=None)
    reports = complete(FINANCIALS, rows.with_columns(security=pl.lit("600001.SHH"), period_end=date(2023, 12, 31)))
    assert financials_known(reports).select("valid_from", "net_profit_annual", "equity_latest").rows() == known
