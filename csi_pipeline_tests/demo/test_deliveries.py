import io
import re
import zipfile
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from csi_pipeline.demo import write_deliveries
from csi_pipeline.feeds import INDEX_SYSTEMS
from csi_pipeline.tables import MARKET_TABLES, VENDOR_TABLES
from csi_pipeline.trading_calendar import load_calendar


@pytest.fixture(scope="module")
def calendar(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calendar")
    return load_calendar(folder / "cache.json", folder / "holidays.txt")


@pytest.fixture(scope="module")
def folder(tmp_path_factory, calendar):
    folder = tmp_path_factory.mktemp("deliveries")
    write_deliveries(folder, calendar)
    return folder


@pytest.fixture(scope="module")
def files(folder):
    return dict(member for name, data in contents(folder).items() for member in unpacked(name, data))


def contents(folder):
    return {path.name: path.read_bytes() for path in sorted(folder.rglob("*.*"))}


def unpacked(name, data):
    if not name.endswith(".zip"):
        return [(name, data)]
    archive = zipfile.ZipFile(io.BytesIO(data))
    return [member for inner in archive.namelist() for member in unpacked(inner, archive.read(inner))]


def records(data):
    body = data.decode("gb18030").partition("==========\r\n")[2]
    return [[cell.strip() for cell in line.split("|")] for line in body.splitlines()]


def test_the_same_bytes_are_written_every_time(folder, calendar, tmp_path):
    write_deliveries(tmp_path, calendar)
    assert contents(tmp_path) == contents(folder)


def test_every_file_type_and_index_system_is_delivered(files):
    stems = [name.rpartition(".")[0] for name in files]
    patterns = [file.pattern for table in VENDOR_TABLES for file in table.files]
    patterns += [table.short_name for table in MARKET_TABLES] + [f"20241231{system}_perf" for system in INDEX_SYSTEMS]
    assert [pattern for pattern in patterns if not any(re.fullmatch(pattern, stem) for stem in stems)] == []
    assert len(files) < 1000


def test_the_files_promised_are_the_files_delivered(files):
    day, *promised = files["20241230nextdayfiles.txt"].decode().split()
    assert (day, sorted(promised)) == ("20241231", sorted(name for name in files if name.startswith("20241231")))


@pytest.mark.parametrize(
    ("day", "field", "first_day"),
    [("20240930", 9, "20240901"), ("20240530", 10, "20240301"), ("20241216", 12, "20231217")],
)
def test_averages_are_means_over_calendar_windows(files, day, field, first_day):
    def banks(name):
        return next(record for record in records(files[name]) if record[1:3] == ["2", "66"])

    window = [name for name in files if name.endswith("csiinduspe.txt") and first_day <= name[:8] <= day]
    mean = sum(float(banks(name)[5]) for name in window) / len(window)
    assert float(banks(f"{day}csiinduspe.txt")[field - 1]) == pytest.approx(mean, abs=0.00501)


@pytest.mark.parametrize(
    ("name", "field"),
    [("20230731ashare_closeweight.txt", 6), ("20241231ashare_closeweight.txt", 6), ("20241231bond_closeweight.txt", 9)],
)
def test_weights_sum_to_100(files, name, field):
    sums = {}
    for record in records(files[name]):
        sums[record[1]] = sums.get(record[1], 0) + Decimal(record[field - 1])
    assert set(sums.values()) == {100}


def test_reference_prices_are_closes_adjusted_for_bonus_issues_only(files):
    quotes = pl.read_parquet(files["quotes.parquet"]).filter(pl.col("close") > 0)
    ratios = {}
    for day in (date(2024, 12, 27), date(2024, 12, 30)):
        prices = {record[1]: float(record[4]) for record in records(files[f"{day:%Y%m%d}ashare_securities_share.txt"])}
        for security, name, close in quotes.filter(trade_date=day).select("security", "name", "close").iter_rows():
            if close != prices[security]:
                ratios[day, name] = round(close / prices[security], 3)
    assert ratios == {(date(2024, 12, 27), "虚构电子B"): 1.3}
