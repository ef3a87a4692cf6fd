"""Values that cannot be right in a market table, whoever exported it."""

import polars as pl

from csi_pipeline.formats.columns.layouts import Reading

_NEVER_NEGATIVE = (
    *("close", "prev_close", "volume", "amount"),
    *("total_shares", "float_shares", "float_a_shares", "b_shares", "h_shares"),
    *("cash_per_share", "bonus_ratio", "rights_ratio", "rights_price"),
)
_PERIOD_END = pl.col("period_end")
_IS_QUARTER_END = (_PERIOD_END.dt.month() % 3 == 0) & (_PERIOD_END.dt.month_end() == _PERIOD_END)
_PERCENT = "is probably a percentage; it must be a fraction"

_IMPOSSIBLE: tuple[tuple[str, pl.Expr, str], ...] = (
    *((name, pl.col(name) < 0, "is negative") for name in _NEVER_NEGATIVE),
    ("total_return", pl.col("total_return") < -1, _PERCENT),
    *((name, ~pl.col(name).is_between(-1, 2), _PERCENT) for name in ("return_float", "return_total")),
    (
        "daily_rate",
        pl.col("daily_rate").abs() > 0.002,
        "is probably a percentage or a yearly rate; give a day's fraction",
    ),
    ("rate", ~pl.col("rate").is_between(0.1, 20), "is not the yuan for one dollar; is it for a hundred?"),
    ("period_end", ~_IS_QUARTER_END, "is not the last day of a quarter"),
    ("announced_on", pl.col("announced_on") < _PERIOD_END, "is before the end of the period"),
    ("fiscal_year", ~pl.col("fiscal_year").is_between(1900, 2100), "is not a year"),
)


def refuse_impossible_values(rows: pl.DataFrame, reading: Reading) -> None:
    for name, where, cause in _IMPOSSIBLE:
        if name in rows:
            reading.refuse(rows, where, name, cause)
