from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from csi_pipeline.metrics.common import as_of
from csi_pipeline.polars_utils import sort_by_stock


def random_rows(seed, count, stocks):
    """In no order, on days before and after 1970, where a date's number changes its sign."""
    random = np.random.default_rng(seed)
    return pl.DataFrame(
        {
            "security": random.choice(stocks, count),
            "trade_date": pl.Series(random.integers(-20, 20, count), dtype=pl.Int32).cast(pl.Date),
            "number": range(count),
        }
    )


@pytest.mark.parametrize("by", ["security", None])
@pytest.mark.parametrize("within_days", [None, 3])
def test_as_of_finds_the_rows_that_polars_finds_and_keeps_the_order(by, within_days):
    rows = random_rows(1, 500, ["A", "B", "C", "E"])
    history = random_rows(2, 25, ["B", "C", "D"]).rename({"trade_date": "valid_from", "number": "figure"})
    history = history if by else history.drop("security")
    expected = rows.sort("trade_date").join_asof(
        history.sort("valid_from", maintain_order=True),
        left_on="trade_date",
        right_on="valid_from",
        by=by,
        tolerance=within_days and f"{within_days}d",
        check_sortedness=False,
    )
    assert expected["figure"].has_nulls() or not (by or within_days)
    assert_frame_equal(as_of(rows, history, by, within_days=within_days), expected.sort("number").drop("valid_from"))


def test_as_of_gives_nothing_to_a_row_without_a_stock_or_a_date_or_a_history():
    day = date(2024, 1, 2)
    rows = pl.DataFrame({"security": ["B", None, "B"], "trade_date": [day, day, None]})
    history = pl.DataFrame({"security": ["A", "B", None], "valid_from": day, "figure": [1, 2, 3]})
    assert as_of(rows, history)["figure"].to_list() == [2, None, None]
    assert as_of(rows, history.clear())["figure"].to_list() == [None, None, None]


def test_sorting_by_stock_is_a_stable_sort_by_code_and_day():
    rows = random_rows(3, 500, ["600000.SHH", "000001.SHZ", "920001.BSE"])
    assert_frame_equal(sort_by_stock(rows), rows.sort("security", "trade_date", maintain_order=True))
