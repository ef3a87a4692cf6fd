from datetime import date

import polars as pl
import pytest

from csi_pipeline.spans import ALL_TIME, Span
from csi_pipeline.tables.derived.dividends import DIVIDENDS_KNOWN
from csi_pipeline.tables.market import QUOTES, RISK_FREE
from csi_pipeline.warehouse.slices import replace_slice
from csi_pipeline.warehouse.writer import open_warehouse, transaction

JANUARY = Span(date(2024, 1, 1), date(2024, 1, 31))


@pytest.fixture
def db(home):
    with open_warehouse(home) as connection:
        yield connection


def rates(by_day, source="a"):
    """The columns are out of their declared order."""
    return pl.DataFrame(
        {"daily_rate": by_day.values(), "source_id": source, "date": [date(2024, 1, day) for day in by_day]}
    )


def stored(db):
    return db.execute("SELECT day(date), daily_rate FROM market.risk_free ORDER BY 1").fetchall()


def test_rows_go_in_by_name_and_into_the_declared_types(db):
    replace_slice(db, RISK_FREE, JANUARY, rates({2: 12}))
    replace_slice(db, RISK_FREE, JANUARY, rates({2: 12.7}))
    assert stored(db) == [(2, 12.7)]


def test_a_slice_of_daily_stock_rows_is_stored_stock_by_stock(db):
    quotes = [("600000.SHH", 3, 4.0), ("000001.SHZ", 3, 2.0), ("600000.SHH", 2, 3.0), ("000001.SHZ", 2, 1.0)]
    rows = pl.DataFrame(quotes, ["security", "day", "close"], orient="row")
    replace_slice(db, QUOTES, JANUARY, rows.with_columns(trade_date=pl.date(2024, 1, "day")))
    assert db.execute("SELECT close FROM market.quotes").fetchall() == [(1,), (2,), (3,), (4,)]


def test_only_the_days_that_differ_count_as_changed(db):
    replace_slice(db, RISK_FREE, JANUARY, rates({2: 1.0, 3: 2.0, 30: 3.0}))
    replaced = replace_slice(db, RISK_FREE, JANUARY, rates({2: 1.0, 3: 2.5}))
    assert [(span.first.day, span.last.day) for span in replaced.changed] == [(3, 3), (30, 30)]
    assert stored(db) == [(2, 1.0), (3, 2.5)]


def test_the_same_figures_from_another_file_change_only_the_lineage(db):
    replace_slice(db, RISK_FREE, JANUARY, rates({2: 1.0}))
    replaced = replace_slice(db, RISK_FREE, JANUARY, rates({2: 1.0}, source="b"))
    assert (replaced.rewritten, replaced.changed) == ([date(2024, 1, 2)], [])


def test_a_failed_reload_keeps_the_day(db):
    replace_slice(db, RISK_FREE, JANUARY, rates({2: 1.0}))
    with pytest.raises(ZeroDivisionError), transaction(db):
        replace_slice(db, RISK_FREE, JANUARY, rates({2: 9.0}))
        raise ZeroDivisionError
    assert stored(db) == [(2, 1.0)]


def test_a_changed_row_of_a_history_reaches_to_the_next_row(db):
    def history(first_value):
        days = [date(2023, 6, 1), date(2024, 6, 1)]
        return pl.DataFrame({"security": "600000.SHH", "valid_from": days, "dividend_per_share": [first_value, 2.0]})

    replace_slice(db, DIVIDENDS_KNOWN, ALL_TIME, history(1.0))
    assert replace_slice(db, DIVIDENDS_KNOWN, ALL_TIME, history(1.5)).changed == [(date(2023, 6, 1), date(2024, 5, 31))]


def test_a_new_row_of_a_history_is_a_change_even_if_it_restores_the_old_figure(db):
    """Later tables may read the date from which a row is valid."""

    def history(by_month):
        days = [date(2024, month, 1) for month in by_month]
        return pl.DataFrame({"security": "600000.SHH", "valid_from": days, "dividend_per_share": by_month.values()})

    replace_slice(db, DIVIDENDS_KNOWN, ALL_TIME, history({1: 1.0}))
    replaced = replace_slice(db, DIVIDENDS_KNOWN, ALL_TIME, history({1: 1.0, 3: 2.0, 5: 1.0}))
    assert replaced.changed == [(date(2024, 3, 1), ALL_TIME.last)]
