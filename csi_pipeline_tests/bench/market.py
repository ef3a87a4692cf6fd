"""Three years of the whole market: its quotes as one Parquet file and as a CSV for each stock, and its size."""

import shutil
from datetime import date

import polars as pl

from csi_pipeline.home import Home
from csi_pipeline.spans import Span
from csi_pipeline.tables.derived.betas import STOCK_BETAS
from csi_pipeline.tables.market import QUOTES
from csi_pipeline_tests import support
from csi_pipeline_tests.bench import made_up
from csi_pipeline_tests.bench.loads import measure_load, new_home, profile
from csi_pipeline_tests.bench.measure import NOTES, apart, reference_inputs, show, show_fact


def _write(folder, real):
    """Returns the files other than quotes, and the numbers of stocks and of their days."""
    (folder / "stocks").mkdir(parents=True)
    if real:
        inputs, quotes = real, pl.read_parquet(real / "quotes.parquet")
        kept = quotes["security"].unique().sort().gather_every(round(1 / made_up.SCALE))
        quotes = quotes.filter(pl.col("security").is_in(kept.implode()))
    else:
        days = Home(folder.parent / "calendar").calendar.days(Span(date(2022, 1, 1), date(2024, 12, 31)))
        made_up.write_market(folder, days, date(2025, 1, 1))
        inputs, quotes = folder / "history", pl.read_csv(folder / "history" / "quotes.csv", try_parse_dates=True)
    quotes.write_parquet(folder / "quotes.parquet")
    for (security,), rows in quotes.group_by("security"):
        rows.write_csv(folder / "stocks" / f"{security}.csv")
    others = [path for path in sorted(inputs.iterdir()) if path.stem in ("financials", "industries", "risk_free")]
    return others, quotes["security"].n_unique(), quotes.height


def run(folder):
    real, folder = reference_inputs("market"), folder / "market"
    others, stocks, stock_days = apart(_write, folder, real)
    whole, by_stock = new_home(folder / "from_parquet"), new_home(folder / "from_csv")
    baseline = measure_load(whole, folder / "quotes.parquet", *others)
    product = measure_load(by_stock, folder / "stocks", *others)
    apart(support.assert_same_tables, whole, by_stock, (QUOTES, STOCK_BETAS))
    what = f"{stocks:,} {'real' if real else 'made-up'} stocks over 3 years"
    show(f"{what}, as a CSV for each", product, "as one Parquet file", baseline, within=1.5)
    size = whole.published.stat().st_size / stock_days
    show_fact("Their `csi.duckdb`", f"{size:.0f} bytes a stock-day", "400", size <= 400)
    NOTES.append(profile("The load of a CSV for each stock", product))
    shutil.rmtree(folder)
