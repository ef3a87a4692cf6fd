"""Ctrl-C ends a command with one line, wherever it lands."""

import os
import signal
import sys
import threading

import duckdb
import pytest

from csi_pipeline.warehouse.writer import restore_interruptions
from csi_pipeline_tests.support import csi, write_files

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses signals")

# The process presses Ctrl-C the first time that it imports or opens something whose name ends in $TRIGGER.
SITECUSTOMIZE = """
import os, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
def on_event(event, arguments):
    if event in ("import", "open") and str(arguments[0]).endswith(os.environ.get("TRIGGER", "never")):
        del os.environ["TRIGGER"]
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(on_event)
"""


@pytest.mark.parametrize(
    "trigger",
    [
        pytest.param("click", id="before the command starts"),
        pytest.param("_duckdb", id="in the import of an extension"),
        pytest.param("reading.txt", id="inside Dagster's run"),
    ],
)
def test_ctrl_c_prints_no_traceback(home, tmp_path, trigger):
    files = {"site/sitecustomize.py": SITECUSTOMIZE, "rates.csv": "date,daily_rate\n2024-09-27,0.0001\n"}
    site, rates = write_files(tmp_path, files)
    environment = {"PYTHONPATH": os.pathsep.join([str(site.parent), *sys.path]), "TRIGGER": trigger}
    done = csi(home, "load", rates, env=environment)
    assert (done.returncode, done.stderr.strip()) == (130, "Stopped.")


def test_ctrl_c_during_a_query_is_no_failure_of_the_query():
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        # DuckDB would let a second thread finish its task first, and this query is all one task.
        with pytest.raises(KeyboardInterrupt), restore_interruptions(), duckdb.connect(config={"threads": 1}) as db:
            threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
            db.execute("SELECT sum(hash(n)) FROM range(10000000000) AS numbers(n)").fetchall()
    finally:
        signal.signal(signal.SIGINT, earlier)
