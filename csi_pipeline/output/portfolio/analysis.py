"""Runs the portfolio macros over one list of holdings.

The public macros each start from the user's table. Here the shared steps are saved in temporary tables instead, and
the same internal macros read those, so that no step runs twice.
"""

from collections.abc import Iterable
from datetime import date, timedelta
from pathlib import Path

from csi_pipeline.codes import resolve_index_code
from csi_pipeline.errors import CsiError
from csi_pipeline.formats.holdings import HoldingsFile
from csi_pipeline.output.measures import RATIO_NAMES
from csi_pipeline.output.names import Suggester
from csi_pipeline.output.portfolio.lines import LINES, create_lines_table, read_file
from csi_pipeline.output.portfolio.model import OWN_FIGURES, Portfolio
from csi_pipeline.output.portfolio.reasons import RATIOS, PortfolioExplainer, describe_problem
from csi_pipeline.output.records import Record, date_literal, fetch_records, translate_errors
from csi_pipeline.output.terminal import escape_controls
from csi_pipeline.settings import Settings
from csi_pipeline.tables.views.constants import DEFAULT_YEARS
from csi_pipeline.tables.views.declarations import format_literal
from csi_pipeline.warehouse.schema import Connection, sql_literal

DEFAULT_BENCHMARK = "000300"
_HOLDINGS = "portfolio_rows"
_RISK = "portfolio_fits"
_OWN_HISTORY = "portfolio_own_history"
_BEST = "portfolio_best_series"
_MAX_SUGGESTIONS = 10
_RECENT_DAYS = 45


def analyse_file(
    db: Connection,
    path: Path,
    settings: Settings,
    benchmark: str | None,
    day: date | None,
    years: float | None = None,
    *,
    with_history: bool = True,
) -> Portfolio:
    file = read_file(path, day)
    against = benchmark or next(iter(settings.benchmarks), DEFAULT_BENCHMARK)
    with translate_errors(db):
        return analyse_portfolio(
            db, file, against, day, years, is_default=not benchmark, etfs=settings.etfs, with_history=with_history
        )


def analyse_portfolio(
    db: Connection,
    file: HoldingsFile,
    benchmark: str,
    day: date | None,
    years: float | None,
    *,
    is_default: bool,
    etfs: Iterable[tuple[str, str]] = (),
    with_history: bool = True,
) -> Portfolio:
    """A benchmark that the user named has to be loaded. The default one need not be."""
    against = _find_benchmark(db, benchmark, day, is_default=is_default)
    years, last_day = years or DEFAULT_YEARS, date_literal(day or date.max)
    holdings = _fetch_holdings(db, file, day, etfs)
    equity = [row for row in holdings if row["equity_weight"]]
    valuation = _value_equity(db, equity, day or date.max, years) if equity else []
    _save(db, _RISK, f"internal.equity_risk('{_HOLDINGS}', {sql_literal(against['code'])}, {last_day})")

    fits = {row["code"]: row for row in fetch_records(db, f"FROM {_RISK}")}
    risk = fits.pop("")
    figures = f"FROM internal.holding_figures('{_HOLDINGS}', '{_BEST}', '{_RISK}')"
    for own in fetch_records(db, figures) if equity else ():
        holdings[own["position"] - 1].update(own)
    weights = f"FROM internal.equity_exposures('{_HOLDINGS}', {sql_literal(against['code'])}, {last_day}, 1)"
    exposures = _group_exposures(fetch_records(db, weights))
    daily = f"FROM internal.equity_history('{RATIOS}') ORDER BY trade_date"
    history = fetch_records(db, daily) if with_history and equity else []

    explainer = PortfolioExplainer(db, equity, fits, against["code"], day or date.max, years)
    for row in valuation:
        row["reasons"] = explainer.explain_ratio(row)
    risk_reason = explainer.explain_risk(risk)
    explainer.add_own_reasons()
    return Portfolio(
        holdings=holdings,
        holdings_date=file.day,
        file_notes=file.notes,
        benchmark=against,
        years=years,
        history=history,
        valuation=valuation,
        risk=risk,
        risk_reason=risk_reason,
        exposures=exposures,
        exposure_reasons=explainer.explain_exposures(exposures),
    )


def _save(db: Connection, table: str, *sources: str) -> None:
    db.execute(f"CREATE OR REPLACE TEMP TABLE {table} AS FROM {' UNION ALL BY NAME FROM '.join(sources)}")


def _find_benchmark(db: Connection, typed: str, day: date | None, *, is_default: bool) -> Record:
    if is_default:
        code = resolve_index_code(typed) or typed
    else:
        found = fetch_records(db, f"FROM internal.resolve_index({sql_literal(typed)}, {date_literal(day)})")
        code = found[0]["code"] if found else typed
    names = fetch_records(db, f"SELECT name FROM index_names WHERE index_code = {sql_literal(code)}")
    loaded = f"SELECT 1 FROM derived.names WHERE scope = 'index' AND code = {sql_literal(code)}"
    if not is_default and not fetch_records(db, loaded):
        raise CsiError(escape_controls(Suggester(db).unknown(typed, ("index",))))
    return {"code": code, "name": names[0]["name"] if names else None}


def _fetch_holdings(
    db: Connection, file: HoldingsFile, day: date | None, etfs: Iterable[tuple[str, str]]
) -> list[Record]:
    create_lines_table(db, file.holdings, etfs)
    _save(db, _HOLDINGS, f"portfolio_holdings('{LINES}', as_of := {date_literal(day)})")
    no_figures: Record = dict.fromkeys([*OWN_FIGURES, "pe_reason", "beta_reason"])
    rows = [no_figures | row for row in fetch_records(db, f"FROM {_HOLDINGS} ORDER BY position")]
    suggester, n_suggestions = Suggester(db), 0
    for given, row in zip(file.holdings, rows, strict=True):
        code = row["security"].partition(".")[0] if row["security"] else row["holding"]
        row["line"], row["title"] = given.line, " ".join(dict.fromkeys(filter(None, (code, row["name"]))))
        row["is_valued_at_close"] = given.value is None and None not in (row["value"], row["price"])
        hint = ""
        if row["cause"] == "unknown_name" and not row["holding"].isascii() and n_suggestions < _MAX_SUGGESTIONS:
            hint, n_suggestions = suggester.nearest(row["holding"], ("security",)), n_suggestions + 1
        row["problem"] = describe_problem(row, hint) if row["problem"] else None
    return rows


def _value_equity(db: Connection, equity: list[Record], day: date, years: float) -> list[Record]:
    """Only the percentiles' years are read, unless some series ended long ago."""
    stocks = sorted({row["security"] for row in equity if not row["index_code"]})
    indices = sorted({row["index_code"] for row in equity if row["index_code"]})
    loaded = fetch_records(
        db,
        f"""SELECT max(last_date) AS last_day FROM derived.names
        WHERE scope = 'security' AND code IN ({format_literal(["", *stocks])}) AND last_date IS NOT NULL
        GROUP BY code""",
    )
    if loaded:
        recent = min(day, *(row["last_day"] for row in loaded)) - timedelta(days=_RECENT_DAYS)
        _save_daily_rows(db, stocks, indices, recent - timedelta(days=366 * years + 31), day, years)
        valuation = _fetch_valuation(db, years)
        ends = f"SELECT code, max(trade_date) FROM {_OWN_HISTORY} WHERE scope = 'security' GROUP BY code, source"
        series = db.execute(ends).fetchall()
        last_days = [*(last for _, last in series), *(row["trade_date"] for row in valuation if row["value"])]
        is_complete = len(dict(series)) >= len(loaded) and len(last_days) > len(series)
        if is_complete and min(last_days) >= recent:
            return valuation
    _save_daily_rows(db, stocks, indices, date.min, day, years)
    return _fetch_valuation(db, years)


def _save_daily_rows(
    db: Connection, stocks: list[str], indices: list[str], first: date, last: date, years: float
) -> None:
    """The macro for indices takes longer to plan than to run, so it is left out where there is no ETF."""
    first_day, last_day = date_literal(first), date_literal(last)
    histories = [f"internal.stock_history([{format_literal(stocks)}], {first_day}, {last_day})"]
    if indices:
        histories.append(f"internal.index_history([{format_literal(indices)}], {date_literal(date.min)}, {last_day})")
    _save(db, _OWN_HISTORY, *histories)
    _save(db, _BEST, f"internal.best_series('{_OWN_HISTORY}', {years})")
    _save(db, RATIOS, f"internal.equity_ratios('{_HOLDINGS}', '{_OWN_HISTORY}', '{_BEST}', {first_day}, {last_day})")


def _fetch_valuation(db: Connection, years: float) -> list[Record]:
    """A row for each ratio, even where nothing is known of it."""
    found = {row["measure"]: row for row in fetch_records(db, f"FROM internal.equity_percentiles('{RATIOS}', {years})")}
    empty = dict.fromkeys(name for name, *_ in db.description) | {"n_days": 0, "coverage": 0, "loss_share": 0}
    return [found.get(measure) or empty | {"measure": measure} for measure in RATIO_NAMES]


def _group_exposures(exposures: list[Record]) -> dict[str, list[Record]]:
    """The styles, and the classification that places most of the holdings: CSI's, if that is as good."""
    schemes: dict[str, list[Record]] = {}
    for row in exposures:
        name = row["name"] if row["scheme"] == "style" else f"{row['code']} {row['name'] or ''}".strip()
        schemes.setdefault(row["scheme"], []).append(row | {"label": name if row["code"] else "not classified"})
    styles = {"Styles": schemes.pop("style")} if "style" in schemes else {}

    def rank(scheme: str) -> tuple[float, bool, str]:
        return round(sum(row["weight"] for row in schemes[scheme] if row["code"]), 6), scheme == "cics", scheme

    best = max(schemes, key=rank, default=None)
    return ({f"Industries ({best})": schemes[best]} if best else {}) | styles
