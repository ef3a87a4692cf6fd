"""What a load costs when it has few rows, however many days they span."""

import sys
from datetime import date

import numpy as np
import polars as pl

from csi_pipeline.home import Home
from csi_pipeline.spans import Span
from csi_pipeline_tests import support
from csi_pipeline_tests.bench.measure import measure_command, show, show_fact

YEARS = Span(date(1995, 1, 1), date(2024, 12, 31))
STOCKS = ("600000.SHH", "600519.SHH", "000001.SHZ")
_REPEATS = 3


def _best(commands):
    return min(map(measure_command, commands), key=lambda measured: measured.seconds)


def _history(days):
    """Made-up random walks."""
    random = np.random.default_rng(1)
    for security in STOCKS:
        closes = (50 * np.exp(np.cumsum(random.normal(0, 0.01, len(days) + 1)))).round(2)
        yield pl.DataFrame({"trade_date": days, "close": closes[1:], "prev_close": closes[:-1]}).with_columns(
            security=pl.lit(security), total_shares=10**9, float_shares=10**8, volume=10**6
        )


def run(folder):
    folder = folder / "small"
    days = Home(folder / "calendar").create().calendar.days(YEARS)
    quotes = pl.concat(_history(days))
    quotes.write_csv(folder / "years.csv")
    for n in range(_REPEATS + 1):
        quotes.slice(len(days) - 1 - _REPEATS + n, 1).write_csv(folder / f"row{n}.csv")

    def load(file, home):
        return [*support.CSI, "load", folder / f"{file}.csv", "--home", folder / home]

    imports = _best([[sys.executable, "-c", "import dagster, duckdb, polars"]] * _REPEATS)
    first = _best(load("row0", f"row{n}") for n in range(_REPEATS))
    further = _best(load(f"row{n + 1}", "row0") for n in range(_REPEATS))
    years = _best(load("years", f"years{n}") for n in range(_REPEATS))
    home = Home(folder / "years0")
    assert support.rows(home, "SELECT count(*) FROM derived.stock_days") == [(quotes.height,)]
    show("One row into a new home", first, "`import dagster, duckdb, polars`", imports, within=2)
    show("One further row", further, "those imports", imports, within=2)
    show("Three stocks over 30 years, into a new home", years, "one row", first, within=3)
    size = sum(file.stat().st_size for file in home.dagster.rglob("*") if file.is_file()) / 2**20
    show_fact("Dagster's history after that", f"{size:.1f} MiB", "60 MiB", size <= 60)
