"""Loading made-up files into a real warehouse, and reading it back."""

import os
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager
from datetime import date
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

from csi_pipeline.delivery.archive import Archive, Arrival
from csi_pipeline.demo.vendor_text import vendor_text
from csi_pipeline.flow import runner
from csi_pipeline.flow.observer import Observer
from csi_pipeline.home import Home
from csi_pipeline.spans import Span
from csi_pipeline.tables import DERIVED_TABLES, INPUT_TABLES
from csi_pipeline.tables.vendor.indices import INDEX_PERF
from csi_pipeline.tables.vendor.industry_pe import INDUSTRY_PE
from csi_pipeline.warehouse.published import open_published

CSI = [sys.executable, "-m", "csi_pipeline"]


def csi(home, *arguments, env=None, **options):
    """The real command, in a process of its own."""
    environment = os.environ | {"CSI_HOME": str(home.root), "PYTHONIOENCODING": "utf-8"} | (env or {})
    command = [*CSI, *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, encoding="utf-8", timeout=600, **options)


class Recorder(Observer):
    def __init__(self):
        self.filled, self.logged = {}, []

    def log(self, message):
        self.logged.append(message)

    def materialised(self, node, counts):
        self.filled[node] = counts


def write_files(folder, files):
    """`files` gives each name bytes, text, or a frame to write as Parquet."""
    paths = []
    for name, content in files.items():
        paths.append(Path(folder, name))
        paths[-1].parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pl.DataFrame):
            content.write_parquet(paths[-1])
        else:
            paths[-1].write_bytes(content.encode() if isinstance(content, str) else content)
    return paths


def archive(home, files):
    with tempfile.TemporaryDirectory() as folder:
        return Archive(home.archive).add(map(Arrival.of, write_files(folder, files)))


def load(home, files, *, may_refuse=False, request=None):
    """What `csi load` does, less Dagster. Returns the partitions of each asset that the run filled."""
    archive(home, files)
    recorder = Recorder()
    outcome = runner.run(Home(home.root), recorder, request)  # a new Home reads the settings again
    assert not outcome.failed, (outcome.failed, recorder.logged)
    refused = [(source.path, source.message) for source in outcome.read if source.status == "refused"]
    assert may_refuse or not refused, refused
    return recorder.filled


def rows(home, sql):
    with open_published(home) as db:
        return db.execute(sql).fetchall()


def frame(home, sql):
    with open_published(home) as db:
        return db.sql(sql).pl()


def assert_same_tables(one, other, tables=(*INPUT_TABLES, *DERIVED_TABLES), until=date.max):
    """Equal to 1e-9, apart from which file each row came from."""
    with open_published(one) as left, open_published(other) as right:
        for table in tables:
            columns = ", ".join(f'"{name}"' for name in table.names if not name.startswith("source_"))
            where = f""""{table.date}" <= DATE '{until}'""" if table.date else "true"
            sql = f"SELECT {columns} FROM {table.name} WHERE {where} ORDER BY {', '.join(table.key)}"
            try:
                assert_frame_equal(left.sql(sql).pl(), right.sql(sql).pl(), rel_tol=1e-9, abs_tol=1e-9)
            except AssertionError as error:
                raise AssertionError(f"{table.name}: {error}") from None


def trading_days(home, first, last):
    return home.calendar.days(Span(date.fromisoformat(first), date.fromisoformat(last)))


def perf_file(day, closes, system="ashare"):
    """A made-up perf file with each index's close."""
    records = [{"trade_date": day, "index_code": code, "close": close} for code, close in closes.items()]
    return {f"{day:%Y%m%d}{system}_perf.txt": vendor_text(INDEX_PERF, pl.DataFrame(records))}


def industry_pe_file(day, pe, **others):
    """A made-up csiinduspe file with one CSI industry, 10."""
    record = {"trade_date": day, "scope": "csi", "code": "10", "pe": pe, **others}
    return {f"{day:%Y%m%d}csiinduspe.txt": vendor_text(INDUSTRY_PE, pl.DataFrame([record]))}


@contextmanager
def webhook(statuses=()):
    """A server on loopback. Yields its address and the bodies posted to it; it answers `statuses`, then 200."""
    bodies, answers = [], iter(statuses)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            bodies.append(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(next(answers, 200))
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/hook", bodies
        finally:
            server.shutdown()
