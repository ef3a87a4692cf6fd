from datetime import timedelta

import duckdb
import pytest

from csi_pipeline.errors import CsiError
from csi_pipeline.warehouse.frames import to_frame


def frame(sql, *parameters):
    with duckdb.connect() as db:
        return to_frame(db.sql(sql, params=list(parameters) or None))


def test_an_interval_is_a_duration_in_its_place_and_order():
    result = frame(
        """SELECT n AS "a.b", TIMESTAMP '2024-03-01' - t AS "it's ""late\"\"", ? AS given
        FROM (VALUES (1, TIMESTAMP '2024-02-28 12:00:00.5'), (2, NULL), (3, '2024-03-02')) v(n, t) ORDER BY n DESC""",
        7,
    )
    assert result.columns == ["a.b", 'it\'s "late"', "given"]
    assert result.rows() == [(3, timedelta(-1), 7), (2, None, 7), (1, timedelta(hours=36, seconds=-0.5), 7)]


def test_repeated_names_and_no_rows_are_no_obstacle():
    assert frame("SELECT 1 AS a, INTERVAL 2 DAY AS a").row(0) == (1, timedelta(2))
    assert frame("SELECT INTERVAL 2 DAY WHERE false").shape == (0, 1)


@pytest.mark.parametrize(
    "value",
    ["INTERVAL 1 MONTH", "INTERVAL 1 YEAR", "[INTERVAL 1 DAY]", "{'x': [INTERVAL 1 DAY]}", "union_value(n := 2)"],
)
def test_what_polars_cannot_hold_is_refused_by_the_columns_name(value):
    with pytest.raises(CsiError, match=r"column odd.*::VARCHAR"):
        frame(f"SELECT {value} AS odd")


def test_other_nested_types_pass():
    assert frame("SELECT [1]::INT[1], {'x': ['a']}, MAP {1: 2}").shape == (1, 3)
