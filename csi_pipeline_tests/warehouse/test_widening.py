from datetime import date
from decimal import Decimal

import polars as pl

from csi_pipeline.spans import Span
from csi_pipeline.tables.vendor.indices import INDEX_PERF
from csi_pipeline.warehouse.compaction import compact
from csi_pipeline.warehouse.slices import replace_slice
from csi_pipeline.warehouse.writer import CONFIG, open_warehouse, transaction

FIRST, SECOND = date(2024, 9, 26), date(2024, 9, 27)
AS_TEXT = "SELECT volume::VARCHAR, turnover::VARCHAR, constituents::VARCHAR FROM vendor.index_perf ORDER BY trade_date"


def write(db, day, volume, constituents="300"):
    figures = {"volume": volume, "turnover": "987654321098765431", "constituents": constituents}
    rows = pl.DataFrame({"trade_date": [day], "index_code": "000300", **figures})
    with transaction(db):
        return replace_slice(db, INDEX_PERF, Span(day, day), rows).rewritten


def test_a_column_holds_integers_until_a_fraction_comes_and_keeps_it_through_compaction(home):
    with open_warehouse(home) as db:
        assert (write(db, FIRST, "12.00"), write(db, FIRST, "12")) == ([FIRST], [])
        assert db.execute(AS_TEXT).fetchall() == [("12", "987654321098765431", "300")]
        write(db, SECOND, "0.00000001", constituents="3000000000")
        assert write(db, FIRST, "12") == []
    compact(home.warehouse, {**CONFIG})
    with open_warehouse(home) as db:
        found = db.execute("SELECT volume, constituents, typeof(turnover) FROM vendor.index_perf ORDER BY trade_date")
        assert found.fetchall() == [(12, 300, "BIGINT"), (Decimal("1e-8"), 3 * 10**9, "BIGINT")]
        assert db.execute("FROM duckdb_columns() WHERE table_name = 'index_perf' AND comment IS NULL").fetchall() == []
