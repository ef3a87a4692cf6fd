"""Steps that several vendors' exports share."""

import polars as pl

from csi_pipeline.codes import B_SHARE_CURRENCY, BOARD_BY_PREFIX
from csi_pipeline.formats.columns.duplicates import without_duplicates
from csi_pipeline.formats.columns.layouts import Reading
from csi_pipeline.formats.values.casting import LINE

_B_PREFIXES = [p for boards in BOARD_BY_PREFIX.values() for p, board in boards.items() if board in B_SHARE_CURRENCY]
IS_B_SHARE = pl.col("security").str.contains(f"^({'|'.join(_B_PREFIXES)})")


def shares_from(rows: pl.DataFrame, value: str, price: pl.Expr, reading: Reading) -> pl.Expr:
    """The shares behind a market value. A value or a price of 0 says nothing."""
    shares = pl.when(pl.col(value) > 0, price > 0).then(pl.col(value) / price)
    reading.refuse(rows, pl.col(value) < 0, value, "is negative")
    reading.refuse(rows, shares > 2**53, value, "is too large for the price")
    return shares.round().cast(pl.Int64)


def warn_unless_daily(rows: pl.DataFrame, reading: Reading) -> None:
    """Weekly and monthly bars come under the same column names as daily ones."""
    days = rows.select("security", "trade_date").sort("security", "trade_date")
    gaps = days.select(pl.col("trade_date").diff().dt.total_days().over("security")).to_series().drop_nulls()
    if "volume" in rows and len(gaps) >= 10 and (gaps >= 5).sum() > 0.8 * len(gaps):
        reading.warnings.append("its rows are a week or more apart; weekly or monthly bars would be misread as daily")


def total_of(*names: str) -> pl.Expr:
    """Empty only if every part is."""
    return pl.when(pl.any_horizontal(pl.col(names).is_not_null())).then(pl.sum_horizontal(names))


def one_per_ex_date(rows: pl.DataFrame, period: list[str], reading: Reading) -> pl.DataFrame:
    """Add up the distributions for different periods that go ex together, such as a final and an interim dividend."""
    key = ["security", "ex_date"]
    amounts = [name for name in ("cash_per_share", "bonus_ratio") if name in rows]
    for name in amounts:
        reading.refuse(rows, pl.col(name) < 0, name, "is negative")
    years = ["fiscal_year"] if "fiscal_year" in rows else []
    period = [name for name in period if name in rows]
    rows = without_duplicates(rows.select(*dict.fromkeys([LINE, *key, *period, *years, *amounts])), key + period)
    merged = rows.group_by(key, maintain_order=True).agg(
        pl.col(LINE).first(),
        *(pl.when(pl.col(name).count() > 0).then(pl.col(name).sum().round(10)) for name in amounts),
        *(pl.when(pl.col(name).n_unique() == 1).then(pl.col(name).first()) for name in years),
    )
    if added := len(rows) - len(merged):
        reading.warnings.append(
            f"added {added:,} distribution(s) to another on the same ex-date; fiscal_year is empty where they differ"
        )
    return merged
