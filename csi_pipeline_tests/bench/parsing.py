"""A 400,000-row weightnextday file: into typed columns, and from its zip into its table."""

import io
import itertools
import time
import zipfile

import pandas as pd
import polars as pl
from polars.testing import assert_frame_equal

from csi_pipeline.demo.vendor_text import zipped
from csi_pipeline.flow import runner
from csi_pipeline.flow.observer import Observer
from csi_pipeline.formats.vendor.names import vendor_name
from csi_pipeline.formats.vendor.reading import read_vendor_file
from csi_pipeline.home import Home
from csi_pipeline.tables.vendor.indices import NEXT_DAY_WEIGHTS
from csi_pipeline_tests import support
from csi_pipeline_tests.bench import made_up
from csi_pipeline_tests.bench.measure import Measured, apart, measure, show

NAME = "20240927ashare_weightnextday.txt"
FIELDS = [column.name for column in NEXT_DAY_WEIGHTS.fields][:-1]
TEXTS = ["index_code", "constituent_code", "trading_currency"]


def _comparable(rows):
    return rows.select(FIELDS).with_columns(
        pl.selectors.numeric().cast(pl.Float64), pl.col("effective_date").cast(pl.Date)
    )


def ours(path):
    data = path.read_bytes()
    return lambda: read_vendor_file(vendor_name(NAME), data).rows, _comparable


def with_pandas(path):
    data = path.read_bytes()

    def work():
        types = dict.fromkeys(["effective_date", *TEXTS], str)
        rows = pd.read_csv(
            io.BytesIO(data),
            sep="|",
            skiprows=11,
            names=FIELDS,
            usecols=range(9),
            dtype=types,
            quoting=3,
            encoding="gb18030",
        )
        for name in TEXTS:
            rows[name] = rows[name].str.strip()
        rows["effective_date"] = pd.to_datetime(rows["effective_date"], format="%Y%m%d")
        return rows

    return work, lambda rows: _comparable(pl.from_pandas(rows))


def inflating(path):
    data = path.read_bytes()
    return lambda: zipfile.ZipFile(io.BytesIO(data)).read(NAME), len


class _Stopwatch(Observer):
    def __init__(self):
        self.started = self.stopped = None

    def progress(self, stage, done, total):
        self.started = self.started or time.perf_counter()

    def materialised(self, node, counts):
        if node == NEXT_DAY_WEIGHTS.name:
            self.stopped = time.perf_counter()


def into_table(path):
    """From reading the archived zip until its rows are committed and checked: Parquet and lineage included."""
    times, numbers = [], itertools.count()

    def work():
        home, watch = Home(path.with_name(f"parsing{next(numbers)}")).create(), _Stopwatch()
        support.archive(home, {path.name: path.read_bytes()})
        runner.run(home, watch)
        times.append(watch.stopped - watch.started)
        return home

    return work, lambda home: (
        min(times),
        _comparable(support.frame(home, f"FROM {NEXT_DAY_WEIGHTS.name} ORDER BY source_line")),
    )


def _write(text, packed):
    text.write_bytes(made_up.weightnextday())
    packed.write_bytes(zipped({NAME: text.read_bytes()}))


def run(folder):
    text, packed = folder / NAME, folder / NAME.replace(".txt", ".zip")
    apart(_write, text, packed)
    product, baseline = measure(ours, text, repeats=5), measure(with_pandas, text, repeats=5)
    assert_frame_equal(product.result, baseline.result)
    show("Parse 400,000 rows of weightnextday", product, "pandas", baseline, faster=5)
    _, peak, (seconds, stored) = measure(into_table, packed)
    assert_frame_equal(stored, baseline.result)
    show(
        "That zip into its table",
        Measured(seconds, peak),
        "inflating it",
        measure(inflating, packed, repeats=5),
        within=5,
    )
