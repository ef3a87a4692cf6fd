"""Industry P/E by cninfo's method."""

import polars as pl

from csi_pipeline.metrics.common import DATE, INDUSTRY, as_of, by_industry, only_changes, ratio, stacked, sum_or_null
from csi_pipeline.metrics.financials.reports import Known, dated_reports, quarter_of

SWITCH_MONTHS = (5, 9, 11)
_EXCHANGES = {"sse": ("sse_main", "star", "sse_b"), "szse": ("szse_main", "sme", "chinext", "szse_b"), "bse": ("bse",)}
# Three ways to divide the boards into markets.
_MARKETS = (
    dict.fromkeys((*_EXCHANGES["sse"], *_EXCHANGES["szse"]), "all"),
    {board: exchange for exchange, boards in _EXCHANGES.items() for board in boards},
    {board: board for board in ("szse_main", "sme", "chinext", "star")} | {"szse_b": "szse_main"},
)

AB_FRACTION = ratio(pl.col("total_shares") - pl.col("h_shares").fill_null(0), pl.col("total_shares"))


def cninfo_profits(financials: pl.DataFrame, share_classes: pl.DataFrame) -> pl.DataFrame:
    """Reports count from the fixed switch dates. One that is not out by then is replaced by the latest annual."""
    reports = dated_reports(financials).drop_nulls("net_profit_parent").with_row_index("order")
    fractions = share_classes.select("security", "effective_date", fraction=AB_FRACTION)
    reports = as_of(reports, fractions, on="period_end", since="effective_date").sort("order")
    reports = reports.with_columns(profit_ab=pl.col("net_profit_parent") * pl.col("fraction"))
    days = _days_that_matter(reports)

    year, month = pl.col("valid_from").dt.year(), pl.col("valid_from").dt.month()
    static_report = quarter_of(pl.when(month >= 5).then(year - 1).otherwise(year - 2), 4)
    ttm_report = (
        pl.when(month >= 11).then(quarter_of(year, 3))
        .when(month >= 9).then(quarter_of(year, 2))
        .when(month >= 5).then(quarter_of(year, 1))
        .otherwise(quarter_of(year - 1, 3))
    )  # fmt: skip
    whole, scaled = Known(reports, "net_profit_parent", days), Known(reports, "profit_ab", days)
    annual = (
        pl.when(whole.figure(static_report).is_not_null())
        .then(static_report)
        .otherwise(whole.latest_quarter(annual=True))
    )
    has_four_quarters = whole.trailing_year(ttm_report).is_not_null()
    profits = {}
    for suffix, known in (("", whole), ("_ab", scaled)):
        profits[f"static_profit{suffix}"] = static = known.figure(annual)
        profits[f"ttm_profit{suffix}"] = (
            pl.when(has_four_quarters).then(known.trailing_year(ttm_report)).otherwise(static)
        )
    return only_changes(days.with_columns(**profits).drop("company_number"))


def _days_that_matter(reports: pl.DataFrame) -> pl.DataFrame:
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
    companies = as_of(values.filter("is_listed", pl.col("security") == pl.col("company")), profits).select(
        "security",
        DATE,
        "board",
        "ab_value",
        **{
            basis: pl.coalesce(f"{basis}_profit_ab", pl.col(f"{basis}_profit") * AB_FRACTION)
            for basis in ("static", "ttm")
        },
    )
    markets = [
        pl.col("board").replace_strict(boards, default=None).alias(f"market{n}") for n, boards in enumerate(_MARKETS)
    ]
    return stacked(
        _ratios(members.drop_nulls(f"market{n}").group_by(DATE, *INDUSTRY, market=f"market{n}"))
        for members in by_industry(companies.with_columns(markets), history)
        for n in range(len(_MARKETS))
    )


def _ratios(industries: pl.dataframe.group_by.GroupBy) -> pl.DataFrame:
    def figures(profit: pl.Expr) -> dict[str, pl.Expr]:
        value = pl.col("ab_value")
        is_included = (profit > 0) & value.is_not_null()
        return {
            "market_value": sum_or_null(pl.when(is_included).then(value)),
            "profit": sum_or_null(pl.when(is_included).then(profit)),
            "pe_median": ratio(value, profit).median(),
            "n_included": is_included.sum(),
            "n_loss_making": (profit <= 0).sum(),
        }

    bases = {basis: figures(pl.col(basis)) for basis in ("static", "ttm")}
    wide = industries.agg(
        *(figure.alias(f"{basis} {name}") for basis, named in bases.items() for name, figure in named.items()),
        n_companies=pl.len(),
    )
    long = pl.concat(
        wide.select(
            DATE, *INDUSTRY, "market", "n_companies", basis=pl.lit(basis), **{name: f"{basis} {name}" for name in named}
        )
        for basis, named in bases.items()
    )
    return long.filter(pl.col("n_included") + pl.col("n_loss_making") > 0).with_columns(
        pe_weighted=pl.col("market_value") / pl.col("profit")
    )
