"""A whole market over 1 and over 10 years: the backfill, the daily run, a late dividend, and publishing."""

import shutil
import threading
import time
from datetime import date
from statistics import median

import duckdb
import polars as pl
import pytest

from csi_pipeline.files import sync
from csi_pipeline.home import Home
from csi_pipeline.spans import Span
from csi_pipeline.warehouse.publish import publish
from csi_pipeline.warehouse.published import read_recorded_version
from csi_pipeline.warehouse.writer import CONFIG
from csi_pipeline_tests import support
from csi_pipeline_tests.bench import made_up
from csi_pipeline_tests.bench.loads import measure_load, new_home, profile
from csi_pipeline_tests.bench.measure import NOTES, Measured, apart, measure, show, show_fact

DAILY_FROM, LAST = date(2025, 1, 2), date(2025, 1, 6)  # three daily runs
_GB_NEEDED = 35
_COPIES = 5


def write_inputs(folder, years):
    days = Home(folder.parent / "calendar").calendar.days(Span(date(2025 - years, 1, 1), LAST))
    made_up.write_market(folder, days, DAILY_FROM)


def _backfill(folder, years):
    inputs, home = folder / f"market{years}", new_home(folder / f"years{years}")
    apart(write_inputs, inputs, years)
    return inputs, home, measure_load(home, inputs / "history")


def _daily(inputs, home):
    """The run of median length."""
    runs = [measure_load(home, day) for day in sorted(inputs.glob("2025-*"))]
    query = f"SELECT count(*) FROM csmar.STK_MKT_ValuationMetrics WHERE TradingDate = '{LAST}'"
    assert support.rows(home, query) == [(made_up.STOCKS,)]
    middle = median(_less_publishing(run).seconds for run in runs)
    return next(run for run in runs if _less_publishing(run).seconds == middle)


def _less_publishing(run):
    return Measured(run.seconds - run.result.seconds["publishing"], run.peak_gib)


def _row_counts(path):
    with duckdb.connect(path, read_only=True) as db:
        tables = db.sql("SELECT schema_name || '.' || table_name FROM duckdb_tables()").fetchall()
        return {table: db.sql(f"SELECT count(*) FROM {table}").fetchall() for (table,) in tables}


def copying(source, target):
    """In the same storage format, with all the memory that DuckDB takes by default."""

    def work():
        config = {"storage_compatibility_version": CONFIG["storage_compatibility_version"]}
        with duckdb.connect(target, config=config) as db:
            db.execute(f"SET enable_progress_bar = false; ATTACH '{source}' AS finished (READ_ONLY)")
            db.execute(f"COPY FROM DATABASE finished TO {target.stem}; CHECKPOINT")
        return target

    return work, _row_counts


def _quote_totals(path):
    totals = pl.scan_csv(path).select(pl.len(), pl.col("volume").sum(), pl.col("close").sum())
    return totals.collect(engine="streaming").row(0)


def _show_backfill(inputs, home, backfill, one_year):
    work, quotes = f"Backfill, {made_up.STOCKS:,} stocks over 10 years", inputs / "history" / "quotes.csv"
    NOTES.append(profile("The ten-year backfill", backfill))
    [stored] = support.rows(home, "SELECT count(*), sum(volume), sum(close) FROM market.quotes")
    assert stored == pytest.approx(apart(_quote_totals, quotes), rel=1e-11)
    show(work, backfill, "1 year", one_year, within=12)
    memory = f"Its peak memory, with the quotes as one CSV of {quotes.stat().st_size / 2**20:,.0f} MiB"
    show_fact(memory, f"{backfill.peak_gib:.2f} GiB", "2.5 GiB", backfill.peak_gib <= 2.5)
    size = home.published.stat().st_size
    show_fact("Its database", f"{size / 2**30:.1f} GiB, or {size / stored[0]:.0f} bytes a quote")
    copy = measure(copying, home.published, target := inputs / "duplicate.duckdb", repeats=1)
    target.unlink()
    assert copy.result == _row_counts(home.published)
    show(work, backfill, "DuckDB copying its tables", copy, within=3)


def _late_dividend(inputs, home):
    [(security, cash, ex_date)] = pl.read_csv(inputs / made_up.LATE_DIVIDEND).rows()
    query = f"""SELECT DividendYieldRatio / 100 * close FROM csmar.STK_MKT_ValuationMetrics
        JOIN market.quotes ON Symbol = security[:6] AND TradingDate = trade_date
        WHERE security = '{security}' AND trade_date >= DATE '{ex_date}' + 30 ORDER BY trade_date LIMIT 1"""
    before = support.rows(home, query)
    run = measure_load(home, inputs / made_up.LATE_DIVIDEND)
    assert before != support.rows(home, query) == [(pytest.approx(cash),)]
    return run


def _time(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _copy_and_publish(home):
    """In turn, because the disk's speed varies a lot. Neither side starts while the other's file is being freed."""
    target = home.root / "copy.duckdb"
    copying = _time(lambda: shutil.copyfile(home.warehouse, target))
    flushing = _time(lambda: sync(target))
    target.unlink()
    before = set(threading.enumerate())
    publishing = _time(lambda: publish(home, read_recorded_version(home)))
    freeing = sum(_time(thread.join) for thread in set(threading.enumerate()) - before)
    return copying, copying + flushing, publishing, publishing + freeing


def _show_publishing(home):
    """A copy returns before its bytes are on the disk. A publication must not, or a power cut could damage it."""
    rounds = [_copy_and_publish(home) for _ in range(_COPIES)]
    copying, flushed, ours, with_freeing = (Measured(min(times), 0) for times in zip(*rounds, strict=True))
    show("Publishing on 10 years", ours, "a plain copy", copying, within=1.1)
    show("Publishing on 10 years", ours, "that copy, flushed to disk", flushed, within=1.1)
    show_fact("Publishing, until the file that it replaced is freed too", with_freeing)


def _show_index_valuations(inputs, home, backfill):
    """The lists of the other indices make every day of all of them stale."""
    seconds = measure_load(home, inputs / made_up.OTHER_WEIGHTS).result.seconds["derived.index_valuations"]
    valued = "SELECT count(DISTINCT index_code) FROM derived.index_valuations WHERE pe_ttm_by_value > 0"
    assert support.rows(home, valued) == [(made_up.INDICES,)]
    without = Measured(backfill.seconds - backfill.result.seconds["derived.index_valuations"], 0)
    show(f"Valuing {made_up.INDICES} indices", Measured(seconds, 0), "the rest of the backfill", without, within=0.1)


def run(folder):
    if (free := shutil.disk_usage(folder).free / 1e9) < _GB_NEEDED * made_up.SCALE:
        raise OSError(f"{folder} has {free:.0f} GB free, and this needs {_GB_NEEDED * made_up.SCALE:.0f}")
    inputs, home, one_year = _backfill(folder, 1)
    short_daily = _daily(inputs, home)
    inputs, home, backfill = _backfill(folder, 10)
    _show_backfill(inputs, home, backfill, one_year)
    daily = _daily(inputs, home)
    NOTES.append(profile("A daily run on ten years", daily))
    ours, theirs = _less_publishing(daily), _less_publishing(short_daily)
    show("Daily run on 10 years, less publishing", ours, "on 1 year", theirs, within=1.5)
    _show_publishing(home)
    late = _late_dividend(inputs, home)
    NOTES.append(profile("The late dividend", late))
    show(
        "One stock's dividend five years late, less publishing",
        _less_publishing(late),
        "that daily run",
        ours,
        within=2,
    )
    _show_index_valuations(inputs, home, backfill)
