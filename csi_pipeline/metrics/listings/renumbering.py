"""Which of Beijing's old codes became which 920 code, as far as the loaded data shows."""

import polars as pl

from csi_pipeline.codes import BEIJING_PILOT_ON, BEIJING_RENUMBERED_ON, NEW_BEIJING_CODE, OLD_BEIJING_CODE
from csi_pipeline.metrics.common import DATE, is_near

_CODE = pl.col("security")
_PAIR = ("security", "former_security")


def code_changes(securities: pl.DataFrame, last_quotes: pl.DataFrame, new_quotes: pl.DataFrame) -> pl.DataFrame:
    """`last_quotes` has each old code's last traded day; `new_quotes` has the 920 codes' on those days and after."""
    declared = securities.select(_PAIR).filter(
        _CODE.str.contains(NEW_BEIJING_CODE), pl.col("former_security").str.contains(OLD_BEIJING_CODE)
    )
    pairs = _candidates(securities, last_quotes, new_quotes)
    found = pairs.filter(_is_one_company()).select(_PAIR)
    for code in _PAIR:
        found = found.join(declared, code, "anti")
    links = pl.concat([declared, found]).filter(pl.col(code).is_unique() for code in _PAIR)
    return links.with_columns(valid_from=BEIJING_RENUMBERED_ON)


def _candidates(securities: pl.DataFrame, last_quotes: pl.DataFrame, new_quotes: pl.DataFrame) -> pl.DataFrame:
    """Every old code beside every new one, with the new one's quote that meets the old one's last."""
    # Some lists date a new code from the day that it was given.
    listed_on = pl.when(~pl.col("listed_on").is_in([BEIJING_PILOT_ON, BEIJING_RENUMBERED_ON])).then("listed_on")
    declared = securities.select("security", listed_on, declared_name="name")
    old = (
        declared.filter(_CODE.str.contains(OLD_BEIJING_CODE))
        .join(last_quotes, "security", "full", coalesce=True)
        .select(pl.all().name.prefix("former_"))
    )
    new = declared.filter(_CODE.str.contains(NEW_BEIJING_CODE)).join(
        new_quotes.select(_CODE.unique()), "security", "full", coalesce=True
    )
    return (
        old.join(new, how="cross")
        .with_columns(meets_on=pl.col("former_trade_date").fill_null(BEIJING_RENUMBERED_ON))
        .sort("meets_on")
        .join_asof(
            new_quotes.sort(DATE),
            left_on="meets_on",
            right_on="trade_date",
            by="security",
            strategy="forward",
            check_sortedness=False,
        )
    )


def _is_one_company() -> pl.Expr:
    """Each sign is true, false or unknown."""

    def name(prefix: str) -> pl.Expr:  # without the marks of risk and of ex-dates
        return pl.coalesce(f"{prefix}declared_name", f"{prefix}name").str.replace_all(r"^(\*?ST|XD|XR|DR)|\s", "")

    def near(value: pl.Expr, former: str) -> pl.Expr:
        return pl.when(value.is_not_null(), pl.col(former).is_not_null()).then(is_near(value, pl.col(former), 1e-4))

    same_name, same_listing = name("") == name("former_"), pl.col("listed_on") == pl.col("former_listed_on")
    same_price = near(pl.when(DATE.eq(pl.col("meets_on"))).then("close").otherwise("prev_close"), "former_close")
    same_shares = near(pl.col("total_shares"), "former_total_shares")
    same_digits = _CODE.str.slice(3, 3) == pl.col("former_security").str.slice(3, 3)
    signs = (same_listing, same_price, same_shares)
    nothing_differs = pl.all_horizontal(sign.fill_null(True) for sign in (same_name, *signs))
    two_agree = (same_listing | same_price) & (pl.sum_horizontal(*signs, same_digits) >= 2)
    return (same_name & same_listing.fill_null(True)) | (nothing_differs & two_agree)
