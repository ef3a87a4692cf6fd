"""Industry P/E by cninfo's method."""

from functools import reduce
from operator import add

import polars as pl

from csi_pipeline.metrics.common import (
    DATE,
    INDUSTRY,
    as_of,
    drop_repeats,
    is_near,
    ratio,
)
from csi_pipeline.metrics.financials.reports import Known, dated_reports, end_of, quarter_of
from csi_pipeline.metrics.industries import aggregate_by_industry

SWITCH_MONTHS = (5, 9, 11)
_EXCHANGES = {"sse": ("sse_main", "star", "sse_b"), "szse": ("szse_main", "sme", "chinext", "szse_b"), "bse": ("bse",)}
# Three ways to divide the boards into markets.
_MARKETS = (
    dict.fromkeys((*_EXCHANGES["sse"], *_EXCHANGES["szse"]), "all"),
    {board: exchange for exchange, boards in _EXCHANGES.items() for board in boards},
    {board: board for board in ("szse_main", "sme", "chinext", "star")} | {"szse_b": "szse_main"},
)

_BASES = ("static", "ttm")
_VALUE = pl.col("ab_value")
AB_FRACTION = ratio(pl.col("total_shares") - pl.col("h_shares").fill_null(0), pl.col("total_shares"))


def cninfo_profits(financials: pl.DataFrame, share_history: pl.DataFrame) -> pl.DataFrame:
    """Reports count from the fixed switch dates. One that is not out by then is replaced by the latest annual."""
    reports = dated_reports(financials).drop_nulls("net_profit_parent")
    days = _list_change_days(reports)
    fractions = share_history.select("security", "valid_from", fraction=pl.when(AB_FRACTION > 0).then(AB_FRACTION))

    def fraction(quarter: pl.Expr) -> pl.Expr:
        """The A and B shares' part of the company at the quarter's end."""
        ends = days.select("security", period_end=end_of(quarter))
        return pl.lit(as_of(ends, fractions, on="period_end")["fraction"])

    year, month = pl.col("valid_from").dt.year(), pl.col("valid_from").dt.month()
    static_report = quarter_of(pl.when(month >= 5).then(year - 1).otherwise(year - 2), 4)
    ttm_report = (
        pl.when(month >= 11).then(quarter_of(year, 3))
        .when(month >= 9).then(quarter_of(year, 2))
        .when(month >= 5).then(quarter_of(year, 1))
        .otherwise(quarter_of(year - 1, 3))
    )  # fmt: skip
    profit = Known(reports, "net_profit_parent", days)
    is_out = profit.figure(static_report).is_not_null()
    annual = pl.when(is_out).then(static_report).otherwise(profit.latest_quarter(annual=True))
    static, trailing = profit.figure(annual), profit.trailing_year(ttm_report)
    static_ab = static * fraction(annual)

    parts = [fraction(ttm_report - back) for back in range(4)]
    by_quarter = reduce(add, (part * profit.single_quarter(ttm_report - back) for back, part in enumerate(parts)))
    # With one fraction throughout, the reports between the year's two ends cancel out.
    is_even = pl.all_horizontal(is_near(part, parts[0], 1e-6) for part in parts)
    trailing_ab = pl.when(is_even).then(trailing * parts[0]).otherwise(by_quarter)
    has_fractions = pl.all_horizontal(part.is_not_null() for part in parts)
    has_year = pl.when(has_fractions).then(trailing_ab).otherwise(trailing).is_not_null()
    profits = days.with_columns(
        static_profit=static,
        static_profit_ab=static_ab,
        ttm_profit=pl.when(has_year).then(trailing).otherwise(static),
        ttm_profit_ab=pl.when(has_year).then(trailing_ab).otherwise(static_ab),
    )
    return drop_repeats(profits.drop("company_number"))


def _list_change_days(reports: pl.DataFrame) -> pl.DataFrame:
    company = ("security", "company_number")
    first, last = pl.col("known_on").min(), pl.col("period_end").max()
    years = reports.group_by(company).agg(first=first, last=last.dt.year() + 1)
    years = years.with_columns(year=pl.int_ranges(pl.col("first").dt.year(), pl.col("last") + 1)).explode("year")
    switches = pl.concat(years.with_columns(valid_from=pl.date("year", month, 1)) for month in SWITCH_MONTHS)
    return pl.concat([
        switches.filter(pl.col("valid_from") >= pl.col("first")).select(*company, "valid_from"),
        reports.select(*company, valid_from="known_on"),
    ]).unique()  # fmt: skip


def industry_pe(values: pl.DataFrame, profits: pl.DataFrame, history: pl.DataFrame) -> pl.DataFrame:
    """`values` is from `market_values`. Each company counts once, suspended or not."""
    companies = values.filter("is_listed", pl.col("security") == pl.col("company")).select(
        "security", DATE, "board", "ab_value", ab_fraction=AB_FRACTION
    )
    markets = {
        f"market{n}": pl.col("board").replace_strict(boards, default=None, return_dtype=pl.Categorical)
        for n, boards in enumerate(_MARKETS)
    }
    terms = {f"{basis} {name}": term for basis in _BASES for name, term in _terms(basis).items()}
    companies = as_of(companies, profits).select(
        "security", DATE, "ab_value", n_valued=_VALUE.is_not_null(), **markets, **terms
    )
    medians = [f"{basis} pe_median" for basis in _BASES]
    summed = ["ab_value", "n_valued", *(name for name in terms if name not in medians)]
    figures = (pl.col(summed).sum(), pl.col(medians).median(), pl.len().alias("n_companies"))
    sums = aggregate_by_industry(companies, history, figures, [[pl.col(name).alias("market")] for name in markets])
    return sums if sums.is_empty() else pl.concat(_ratios(sums, basis) for basis in _BASES)


def _terms(basis: str) -> dict[str, pl.Expr]:
    """What each company adds to its industry's figures."""
    profit = pl.coalesce(f"{basis}_profit_ab", pl.col(f"{basis}_profit") * pl.col("ab_fraction"))
    is_included = (profit > 0) & _VALUE.is_not_null()
    return {
        "market_value": pl.when(is_included).then(_VALUE),
        "profit": pl.when(is_included).then(profit),
        "pe_median": ratio(_VALUE, profit),
        "n_included": is_included,
        "n_loss_making": profit <= 0,
        "known_value": profit.is_not_null() * _VALUE,
    }


def _ratios(sums: pl.DataFrame, basis: str) -> pl.DataFrame:
    share_valued = pl.col("n_valued") / pl.col("n_companies")
    return (
        sums.select(
            DATE,
            *INDUSTRY,
            "market",
            "n_companies",
            "n_valued",
            _VALUE,
            pl.col(f"^{basis} .*$").name.replace(f"{basis} ", ""),
        )
        .filter(pl.col("market").is_not_null(), pl.col("n_included") + pl.col("n_loss_making") > 0)
        .with_columns(
            pl.when(pl.col("n_included") > 0).then(pl.col("market_value", "profit")),
            basis=pl.lit(basis),
            pe_weighted=ratio(pl.col("market_value"), pl.col("profit")),
            input_coverage=(ratio(pl.col("known_value"), _VALUE) * share_valued).round(9),
        )
    )
