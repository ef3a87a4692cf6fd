"""Which results of the whole warehouse are empty, and why. Every load checks this, so each query must be cheap."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import duckdb

from csi_pipeline.codes import BEIJING_RENUMBERED_ON
from csi_pipeline.health import missing_inputs as inputs
from csi_pipeline.health.missing_inputs import (
    Cause,
    Input,
    Reason,
    advise,
    has_value,
    is_loaded,
    join_words,
    name_for_fetch,
)
from csi_pipeline.tables.constants import MIN_AVERAGE_COVERAGE, MIN_MARKET_COVERAGE, WINDOW, WINDOW_MONTHS
from csi_pipeline.tables.views.constants import DEFAULT_YEARS
from csi_pipeline.warehouse.schema import Connection, has_current_schema

USE_LOADED_STOCKS = 'set market_universe = "loaded" in csi.toml to let your stocks stand for it'
MAX_NAMED = 8  # for more stocks, the advice is to download the whole market
_DEFAULT_BENCHMARK = "000300"
_A_YEAR_OF_TRADING = timedelta(days=380)  # has 251 trading days, whatever the holidays

# A home with quotes is told about these as soon as it has none of them.
_STOCK_INPUTS = (
    inputs.SHARE_COUNTS,
    inputs.FLOAT_SHARES,
    inputs.STATEMENTS,
    inputs.DIVIDENDS,
    inputs.INDUSTRIES,
    inputs.SHARE_CLASSES,
    inputs.RISK_FREE,
    inputs.AMOUNTS,
    inputs.VOLUMES,
)
_Check = Callable[[Connection], Iterator[Reason]]


def find_empty_results(db: Connection) -> list[Reason]:
    """The most important first."""
    checks = _CHECKS if has_value(db, "derived.stock_days.security") else _CHECKS_WITHOUT_STOCKS
    return [reason for check in checks for reason in _run_check(db, check)]


def summarise_empty_results(reasons: Sequence[Reason]) -> list[str]:
    """For the end of a load. Only too small a market is spelled out, since a setting may be all that it takes."""
    lines = [reason.text for reason in reasons if reason.cause is Cause.NOT_THE_MARKET]
    if any(reason.cause not in (Cause.NOT_THE_MARKET, Cause.NOT_APPLICABLE) for reason in reasons):
        lines.append("Some results are empty because inputs are missing. Run `csi status` for the list.")
    return lines


def explain_empty_result(db: Connection, name: str) -> Reason | None:
    """Why a computed table, view or macro has no rows."""
    if missing := inputs.find_missing_inputs(db, name):
        is_about_indices = {inputs.INDEX_RATIOS, inputs.INDEX_LEVELS}.issuperset(missing)  # so one is a start
        names = [name_for_fetch(_DEFAULT_BENCHMARK)] if is_about_indices else []
        return advise(f"No {join_words([each.title for each in missing], 'or')} are loaded.", *missing, names=names)
    checks = next((checks for word, checks in _CHECKS_BY_WORD.items() if word in name.lower()), ())
    return next((reason for check in checks for reason in _run_check(db, check)), None)


def advise_whole_market(problem: str, since: date, *alternatives: str) -> Reason:
    commands = inputs.build_fetch_commands([inputs.QUOTES], since=since)
    fix = ", or ".join([f"Run `{commands[0]}` to download the whole market", *alternatives]) + "."
    return Reason(Cause.NOT_THE_MARKET, problem, fix, commands, (inputs.QUOTES,))


def explain_unknown_h_shares(db: Connection, day: date) -> Reason | None:
    """A caveat on the betas by float value on `day`, if the market's weights lack H shares."""
    query = f"""SELECT supplied_market OR n_with_h_shares > 0 FROM derived.market_returns
        WHERE trade_date <= DATE '{day}' ORDER BY trade_date DESC LIMIT 1"""
    if all(is_complete for (is_complete,) in db.execute(query).fetchall()) or is_loaded(db, inputs.SHARE_CLASSES):
        return None
    problem = "No share classes are loaded, so the market's float weights leave out H shares, unlike CSMAR's Beta1."
    return advise(problem, inputs.SHARE_CLASSES, since=first_day_for_beta(day))


def describe_coverage(n_loaded: int, n_listed: int) -> str:
    verb = "is" if n_loaded == 1 else "are"
    return f"{MIN_MARKET_COVERAGE:.0%} of A shares, and {n_loaded:,} of about {n_listed:,} {verb} loaded"


def first_day_for_beta(last_day: date) -> date:
    return last_day - _A_YEAR_OF_TRADING


def _run_check(db: Connection, check: _Check) -> list[Reason]:
    try:
        return list(check(db))
    except (duckdb.BinderException, duckdb.CatalogException):
        if has_current_schema(db):
            raise
        return []  # an older release published this database


def _fetch_row(db: Connection, sql: str) -> tuple[Any, ...]:
    """Of an aggregate query, which always has one."""
    return db.execute(sql).fetchall()[0]


def select_last_day(table: str) -> str:
    # Unlike max(), this lets DuckDB start from the newest rows and skip the rest.
    return f"(FROM {table} WHERE trade_date = (SELECT trade_date FROM {table} ORDER BY trade_date DESC LIMIT 1))"


def _describe_days(count: int, first: date, last: date) -> str:
    return f"on {last}" if count == 1 else f"on {count:,} days from {first} to {last}"


def _list_stocks(db: Connection, condition: str = "true") -> tuple[list[str], date]:
    """Those that meet the condition on the last day, and that day."""
    last_day = select_last_day("derived.stock_days")
    stocks, day = _fetch_row(db, f"SELECT list(security) FILTER ({condition}), max(trade_date) FROM {last_day}")
    return sorted(stocks or ()), day


def _advise_for_stocks(db: Connection, problem: str, wanted: Input, stocks: list[str], day: date) -> Reason:
    """The download covers the loaded days that a percentile uses, and names the stocks if they are few."""
    (first,) = _fetch_row(db, "SELECT min(trade_date) FROM derived.market_coverage")
    since = max(first or date.min, day - timedelta(days=round(365.25 * DEFAULT_YEARS)))
    names = stocks[:1] if wanted is inputs.RISK_FREE else stocks if len(stocks) <= MAX_NAMED else []
    return advise(problem, wanted, names=list(map(name_for_fetch, names)), since=since)


def _check_no_stocks(db: Connection) -> Iterator[Reason]:
    """Many homes are for CSI's files alone, so a load does not mention this."""
    problem = "The stock and industry tables in csmar are empty, because no stock quotes are loaded."
    yield advise(problem, inputs.QUOTES, cause=Cause.NOT_APPLICABLE)


def _check_market(db: Connection) -> Iterator[Reason]:
    count, first, last, n_loaded, n_listed, is_supplied = _fetch_row(
        db,
        """SELECT count(*), min(trade_date), max(trade_date),
            arg_max(n_loaded, trade_date), arg_max(n_listed, trade_date), bool_and(is_market_float OR is_market_total)
        FROM derived.market_coverage LEFT JOIN derived.market_returns USING (trade_date) WHERE NOT is_market""",
    )
    if count:
        results = "The style box and industries' percentiles" if is_supplied else "Market betas and the style box"
        days, coverage = _describe_days(count, first, last), describe_coverage(n_loaded, n_listed)
        yield advise_whole_market(
            f"{results} were not computed {days}: they need {coverage}.", first, USE_LOADED_STOCKS
        )


def _check_market_returns(db: Connection) -> Iterator[Reason]:
    for number, (weighting, shares) in enumerate(inputs.SHARES_BY_WEIGHTING.items(), 1):
        count, first, last = _fetch_row(
            db,
            f"""SELECT count(*), min(trade_date), max(trade_date)
            FROM derived.market_returns JOIN derived.market_coverage USING (trade_date)
            WHERE is_market AND return_{weighting} IS NOT NULL AND NOT is_market_{weighting}""",
        )
        if count:
            yield advise(
                f"Beta{number} is empty in some windows, because {_describe_days(count, first, last)} "
                f"too few stocks have a return and a {weighting} value to stand for the market.",
                shares,
                since=first,
                cause=Cause.LOW_COVERAGE,
            )


def _check_styles(db: Connection) -> Iterator[Reason]:
    counts = "count(size_class), count(style_score), count(style_class)"
    n_sized, n_scored, n_placed = _fetch_row(db, f"SELECT {counts} FROM {select_last_day('derived.stock_styles')}")
    if n_sized and n_scored and not n_placed:
        problem = (
            f"StockStyle is empty: it needs a style score for half of the companies, and {n_scored:,} of "
            f"{n_sized:,} have one. A score needs five years of annual reports."
        )
        yield advise(problem, inputs.STATEMENTS, cause=Cause.LOW_COVERAGE)


def _check_stock_betas(db: Connection) -> Iterator[Reason]:
    if has_value(db, "derived.stock_betas.security"):
        return
    longest, last = _fetch_row(
        db,
        """SELECT max(n), max(last) FROM (
            SELECT count(total_return) FILTER (NOT is_first_day) AS n, max(trade_date) AS last
            FROM derived.stock_days GROUP BY first_code)""",
    )
    if longest:
        problem = (
            f"Stock betas and volatility are empty: they need {WINDOW} daily returns, "
            f"and no stock has more than {longest}."
        )
        yield advise(problem, inputs.QUOTES, since=first_day_for_beta(last), cause=Cause.TOO_FEW_DAYS)


def _check_benchmark(db: Connection) -> Iterator[Reason]:
    has_stocks = has_value(db, "derived.stock_betas.security") and not has_value(db, "derived.stock_index_betas.beta")
    has_indices = is_loaded(db, inputs.INDEX_LEVELS) and not has_value(db, "derived.index_betas.beta")
    if not (has_stocks or has_indices):
        return
    count, benchmark, last = _fetch_row(
        db,
        """SELECT max(n), arg_max(benchmark, n), arg_max(last, n) FROM (
            SELECT benchmark, count(*) AS n, max(trade_date) AS last FROM derived.benchmark_returns GROUP BY ALL)""",
    )
    problem = "Betas against a benchmark are empty"
    if not count:
        problem += ", because no benchmark's levels are loaded. It is 000300, unless csi.toml sets `benchmarks`."
        yield advise(problem, inputs.INDEX_LEVELS, names=[name_for_fetch(_DEFAULT_BENCHMARK)])
    elif count < WINDOW:
        problem += f": they need {WINDOW} daily returns, and {benchmark} has {count}."
        since = first_day_for_beta(last)
        yield advise(
            problem, inputs.INDEX_LEVELS, names=[name_for_fetch(benchmark)], since=since, cause=Cause.TOO_FEW_DAYS
        )
    elif has_stocks:
        problem += f" for stocks: none has {WINDOW} daily returns on the days of {benchmark}, up to {last}."
        yield advise(problem, inputs.INDEX_LEVELS, names=[name_for_fetch(benchmark)], cause=Cause.TOO_FEW_DAYS)


def _check_index_valuations(db: Connection) -> Iterator[Reason]:
    count, first, day = _fetch_row(
        db,
        f"""SELECT count(*), min(index_code), max(trade_date) FROM {select_last_day("derived.index_valuations")}
        WHERE coalesce(pe, pe_ttm, pe_by_value, pe_ttm_by_value) IS NULL""",
    )
    if count:
        others = f" and of {count - 1:,} more" if count > 1 else ""
        problem = f"On {day}, the computed P/E of {first}{others} is empty, because too few members have a P/E."
        yield Reason(Cause.LOW_COVERAGE, problem, f"Run `csi show index:{first}` to see what they lack.")


def _check_averages(db: Connection) -> Iterator[Reason]:
    day, n_values, *counts = _fetch_row(
        db,
        f"""SELECT max(trade_date), count(value), {", ".join(f"count(avg_{window})" for window in WINDOW_MONTHS)}
        FROM {select_last_day("derived.industry_pe_averages")}""",
    )
    empty = [window for window, count in zip(WINDOW_MONTHS, counts, strict=True) if not count]
    if n_values and empty:
        averages = f"{join_words(empty)} averages are" if len(empty) > 1 else f"{empty[0]} average is"
        problem = (
            f"For {day}, the industries' {averages} empty: under {MIN_AVERAGE_COVERAGE:.0%} of the days are loaded."
        )
        since = day - timedelta(days=31 * WINDOW_MONTHS[empty[-1]])
        yield advise(problem, inputs.CSI_VALUATIONS, since=since, cause=Cause.TOO_FEW_DAYS)


def _check_market_values(db: Connection) -> Iterator[Reason]:
    effect = "so market values and computed ratios are empty"
    lack = f"a return but no unadjusted close, {effect}"
    yield from _check_stocks(db, "traded AND close IS NULL", lack, inputs.QUOTES)
    if is_loaded(db, inputs.SHARE_COUNTS):  # else it is among the absent inputs
        condition = "is_listed AND close > 0 AND total_shares IS NULL"
        yield from _check_stocks(db, condition, f"no share count, {effect}", inputs.SHARE_COUNTS)


def _check_returns(db: Connection) -> Iterator[Reason]:
    lack = "no return, because dividend and split data is missing"
    yield from _check_stocks(db, "return_basis = 'unknown'", lack, inputs.RETURNS)


def _check_stocks(db: Connection, condition: str, lack: str, wanted: Input) -> Iterator[Reason]:
    stocks, day = _list_stocks(db, condition)
    if stocks:
        have = "has" if len(stocks) == 1 else f"and {len(stocks) - 1:,} more have"
        yield _advise_for_stocks(db, f"On {day}, {stocks[0]} {have} {lack}.", wanted, stocks, day)


def _check_dividends(db: Connection) -> Iterator[Reason]:
    (is_complete,) = _fetch_row(db, f"SELECT bool_and(is_complete) FROM {select_last_day('derived.dividend_coverage')}")
    if is_complete is False and is_loaded(db, inputs.DIVIDENDS):
        problem = "Stocks without a dividend have an empty yield, not 0, because under half of the stocks have one."
        yield advise(problem, inputs.DIVIDENDS, cause=Cause.LOW_COVERAGE)
    incomplete = {
        "rights_ratio > 0 AND coalesce(rights_price, 0) = 0": Reason(
            Cause.MISSING_INPUT,
            "The rights issue of {} on {} has no price, so that day's return may be empty.",
            "Load it again with rights_price.",
        ),
        "coalesce(cash_per_share, bonus_ratio, rights_ratio, rights_price) IS NULL": Reason(
            Cause.MISSING_INPUT,
            "The distribution of {} on {} has no amount, so the yield is empty for a year.",
            "Load it again with its amounts.",
        ),
    }
    for condition, reason in incomplete.items():
        query = f"SELECT security, ex_date FROM market.dividends WHERE {condition} ORDER BY 2 DESC, 1 LIMIT 1"
        for row in db.execute(query).fetchall():
            yield replace(reason, problem=reason.problem.format(*row))


def _check_beijing_codes(db: Connection) -> Iterator[Reason]:
    (count,) = _fetch_row(
        db,
        f"""SELECT count(*) FROM derived.stock_days
        WHERE trade_date = DATE '2025-09-30' AND is_listed AND board = 'bse' AND NOT prefix(security, '92')
            AND security NOT IN (SELECT former_security FROM derived.code_changes)
            AND EXISTS (FROM derived.stock_days WHERE trade_date >= DATE '{BEIJING_RENUMBERED_ON}')""",
    )
    if count:
        yield Reason(
            Cause.MISSING_INPUT,
            f"No new code is known for {count} of the Beijing codes that ended on {BEIJING_RENUMBERED_ON}, "
            "so their histories end there.",
            "Load a list of securities that has former_security, or that names both codes.",
        )


def _check_b_shares(db: Connection) -> Iterator[Reason]:
    n_unquoted, n_unconverted = _fetch_row(
        db,
        f"""SELECT count(*) FILTER (a_value IS NOT NULL AND market_value IS NULL AND b_value IS NULL),
            count(*) FILTER (b_value IS NOT NULL AND b_value_cny IS NULL)
        FROM {select_last_day("stored.stock_valuations")}""",
    )
    problem = "MarketValue is empty for companies with B shares"
    if n_unquoted:
        fix = "Load the B shares' quotes, and a list of securities that pairs them with their A shares."
        yield Reason(Cause.MISSING_INPUT, f"{problem}, because the B shares have no price.", fix)
    if n_unconverted:
        yield advise(f"{problem}, because the last day has no exchange rate.", inputs.EXCHANGE_RATES)


def _check_absent_inputs(db: Connection) -> Iterator[Reason]:
    stocks, day = _list_stocks(db)
    for each in _STOCK_INPUTS:
        if not is_loaded(db, each):
            problem = f"No {each.title} are loaded. They are needed for {each.needed_for}."
            yield _advise_for_stocks(db, problem, each, stocks, day)


def _check_statement_items(db: Connection) -> Iterator[Reason]:
    counts = ", ".join(f"count({item})" for item in inputs.STATEMENT_ITEMS)
    n_reports, *n_values = _fetch_row(db, f"SELECT count(*), {counts} FROM market.financials")
    for (item, needed_for), count in zip(inputs.STATEMENT_ITEMS.items(), n_values, strict=True):
        if n_reports and not count:
            problem = f"The loaded statements have no {item}, which is needed for {needed_for}."
            yield Reason(Cause.MISSING_INPUT, problem, "Load statements that have it.")


_CHECKS = (
    _check_market,
    _check_market_returns,
    _check_styles,
    _check_stock_betas,
    _check_benchmark,
    _check_index_valuations,
    _check_averages,
    _check_market_values,
    _check_returns,
    _check_dividends,
    _check_beijing_codes,
    _check_b_shares,
    _check_absent_inputs,
    _check_statement_items,
)
_CHECKS_WITHOUT_STOCKS = (
    _check_benchmark,
    _check_index_valuations,
    _check_averages,
    _check_no_stocks,
)
# What can leave a result without rows although its inputs are loaded, by the first of these words in its name.
_CHECKS_BY_WORD: dict[str, tuple[_Check, ...]] = {
    "stock_index_betas": (_check_stock_betas, _check_returns, _check_benchmark),
    "index_betas": (_check_benchmark,),
    "beta": (_check_stock_betas, _check_returns, _check_benchmark, _check_market),
    "stkbt": (_check_stock_betas, _check_returns),
    "indbt": (_check_stock_betas, _check_returns),
    "index": (_check_index_valuations,),
    "indices": (_check_index_valuations,),
    "industr": (_check_market,),
    "style": (_check_market, _check_styles),
}
