"""Looking up what a company had reported by a given day."""

import polars as pl

from csi_pipeline.metrics.common import as_of, is_near
from csi_pipeline.tables.market import BALANCE_ITEMS, FLOW_ITEMS

QUARTER = pl.col("quarter")  # counted from 1900, so that 4 back is a year back and `% 4 == 3` is an annual report
_DAY_BITS, _QUARTER_BITS = 17, 11
_DAYS_FROM_1900 = 25_567
_ITEMS = (*FLOW_ITEMS, *BALANCE_ITEMS)
_ROUNDING = 1e-4  # some vendors round to ten thousand yuan
_JUST_LATE = pl.duration(days=31)  # so soon after the deadline, a first dated version is no restatement
_MAX_DELAY = pl.duration(days=365)  # after the period; a later date is that of next year's report, which repeats it


def quarter_of(year: pl.Expr, number: pl.Expr | int) -> pl.Expr:
    return (year.cast(pl.Int64) - 1900) * 4 + number - 1


def year_of(quarter: pl.Expr) -> pl.Expr:
    return quarter // 4 + 1900


def end_of(quarter: pl.Expr) -> pl.Expr:
    return pl.date(year_of(quarter), quarter % 4 * 3 + 3, 1).dt.month_end()


def statutory_deadline(period_end: pl.Expr) -> pl.Expr:
    year, quarter = period_end.dt.year(), period_end.dt.quarter()
    month = quarter.replace_strict({1: 4, 2: 8, 3: 10, 4: 4})
    return pl.date(year + (quarter == 4).cast(pl.Int32), month, 1).dt.month_end()


def dated_reports(financials: pl.DataFrame) -> pl.DataFrame:
    """Quarterly reports in the order that they became known, with `known_on`, `quarter` and a number per company."""
    end = pl.col("period_end")
    return (
        _with_first_versions(_with_known_on(financials.filter(end.dt.month() % 3 == 0, end == end.dt.month_end())))
        .with_columns(
            quarter=quarter_of(end.dt.year(), end.dt.quarter()),
            company_number=pl.col("security").rank("dense").cast(pl.Int64),
        )
        .sort("known_on", pl.col("announced_on").is_not_null())  # on one day, a dated version wins
    )


def _with_known_on(reports: pl.DataFrame) -> pl.DataFrame:
    """A row without a date takes that of the dated version which it agrees with, since the two are one report.

    If it differs from them all, it is a version of its own: known from the deadline, or with a report just late.
    """
    period, announced = ["security", "period_end"], pl.col("announced_on")
    deadline = statutory_deadline(pl.col("period_end"))
    dated, undated = reports.filter(announced.is_not_null()), reports.filter(announced.is_null())
    same = [is_near(pl.col(item), pl.col(f"{item}_dated"), _ROUNDING) for item in _ITEMS]
    both_have = [pl.col(item).is_not_null() & pl.col(f"{item}_dated").is_not_null() for item in _ITEMS]
    n_same, n_shared = pl.sum_horizontal(same), pl.sum_horizontal(both_have)
    versions = (
        undated.drop("announced_on")
        .join(dated, period, suffix="_dated")
        .select(
            *period,
            announced,
            agrees=n_same == n_shared,
            is_repeated=n_same > 0,
            is_just_late=announced.is_between(deadline, deadline + _JUST_LATE),
        )
        .group_by(period)
        .agg(
            repeated_on=announced.filter("agrees", "is_repeated").min(),
            first_on=pl.when(pl.col("agrees").all()).then(announced.min()),
            late_on=pl.when(announced.min() == announced.filter("is_just_late").min()).then(announced.min()),
        )
    )
    undated = undated.join(versions, period, "left").select(
        *reports.columns, known_on=pl.coalesce("repeated_on", "first_on", "late_on", deadline)
    )
    return pl.concat([dated.with_columns(known_on=announced), undated])


def _with_first_versions(reports: pl.DataFrame) -> pl.DataFrame:
    """Some vendors date a report by its last revision. Adds its items again, known from when it was first published.

    A date is a revision's if a later report was out before it, or if it is over a year after the period. The report
    then counts from its deadline, or with the next report if that came sooner or was itself late. `redated_from`
    keeps the vendor's date.
    """
    period, end, known_on = ["security", "period_end"], pl.col("period_end"), pl.col("known_on")
    deadline, is_plausible = statutory_deadline(end), known_on <= end + _MAX_DELAY
    # The later report that was announced first.
    announced = (
        reports.filter(pl.col("announced_on").is_not_null(), is_plausible)
        .group_by(period)
        .agg(known_on.min())
        .sort(end, descending=True)
        .filter(known_on == known_on.cum_min().over("security"))
        .select("security", next_end=end, next_on=known_on, next_is_late=known_on > deadline)
        .sort("next_end")
    )
    next_on = pl.when(pl.col("next_on") < known_on).then("next_on")
    first_on = (
        pl.when(next_on.is_not_null(), "next_is_late").then(next_on).otherwise(pl.min_horizontal(deadline, next_on))
    )
    redated = (
        reports.sort(end)
        .join_asof(
            announced,
            left_on="period_end",
            right_on="next_end",
            by="security",
            strategy="forward",
            allow_exact_matches=False,
            check_sortedness=False,
        )
        .filter(known_on > deadline, next_on.is_not_null() | ~is_plausible)
        .with_columns(first_on=first_on)
    )
    # An item with an earlier version is a true restatement, and keeps its date.
    earliest = (
        reports.join(redated, period, "semi")
        .group_by(period)
        .agg(pl.when(pl.col(item).is_not_null()).then(known_on).min().alias(f"{item}_since") for item in _ITEMS)
    )
    first_versions = (
        redated.join(earliest, period)
        .with_columns(pl.when(known_on == pl.col(f"{item}_since")).then(item).alias(item) for item in _ITEMS)
        .filter(pl.any_horizontal(pl.col(_ITEMS).is_not_null()))
        .with_columns(known_on="first_on", redated_from=known_on)
    )
    return pl.concat([reports, first_versions.select(*reports.columns, "redated_from")], how="diagonal")


class Known:
    """One item of the reports, as known on each of some days: rows with `company_number` and `valid_from`."""

    def __init__(self, reports: pl.DataFrame, item: str, days: pl.DataFrame) -> None:
        self._reports = reports.drop_nulls(item)
        self._days = days
        self._versions = self._reports.select(key=_key(QUARTER, pl.col("known_on")), value=item).sort(
            "key", maintain_order=True
        )

    def latest_quarter(self, *, annual: bool = False) -> pl.Expr:
        reports = self._reports.filter(QUARTER % 4 == 3) if annual else self._reports
        newest = reports.select("security", "known_on", QUARTER.cum_max().over("security"))
        newest = newest.group_by("security", "known_on").agg(QUARTER.max())
        found = as_of(self._days.select("security", "valid_from"), newest, on="valid_from", since="known_on")
        return pl.lit(found["quarter"])

    def figure(self, quarter: pl.Expr) -> pl.Expr:
        """The latest version of one report."""
        wanted = self._days.select(_key(quarter, pl.col("valid_from")).alias("wanted")).to_series()
        if self._versions.is_empty():
            return pl.lit(None, pl.Float64)
        place = (self._versions["key"].search_sorted(wanted.fill_null(0), "right").cast(pl.Int64) - 1).clip(0)
        key, value = self._versions[place]
        is_it = (key // 2**_DAY_BITS == wanted // 2**_DAY_BITS) & (key <= wanted)
        return pl.when(pl.lit(is_it)).then(pl.lit(value))

    def single_quarter(self, quarter: pl.Expr) -> pl.Expr:
        return self.figure(quarter) - pl.when(quarter % 4 == 0).then(0.0).otherwise(self.figure(quarter - 1))

    def trailing_year(self, quarter: pl.Expr) -> pl.Expr:
        """Year to date, plus the last full year, minus the same period a year before."""
        last_annual = quarter - quarter % 4 - 1
        to_date = self.figure(quarter)
        return (
            pl.when(quarter % 4 == 3)
            .then(to_date)
            .otherwise(to_date + self.figure(last_annual) - self.figure(quarter - 4))
        )


def _key(quarter: pl.Expr, day: pl.Expr) -> pl.Expr:
    """Company, quarter and day in one number that sorts by them in turn."""
    report = pl.col("company_number") * 2**_QUARTER_BITS + quarter
    return report * 2**_DAY_BITS + day.to_physical() + _DAYS_FROM_1900
