"""Loads and `csi ui`, killed at random moments. The tables must end as a clean load's, and the UI must still load."""

import os
import random
import signal
import subprocess
import time

import dagster as dg

from csi_pipeline.defs.instance import open_instance
from csi_pipeline.home import Home
from csi_pipeline_tests import support
from csi_pipeline_tests.bench.measure import show_fact
from csi_pipeline_tests.defs.support import free_port, serving, wait_until

KILLS = max(10, round(100 * float(os.environ.get("CSI_BENCH_SCALE", 1))))
UI_EVERY = 10
_UNDER_WAY = dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED])
_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def _files(number, day):
    """Made-up ratios, index levels and quotes of one day."""
    quotes = "".join(f"60000{n}.SHH,{day},{10 + n + number / 100},{10 + n + (number - 1) / 100}\n" for n in range(5))
    return (
        support.industry_pe_file(day, 10.0 + number)
        | support.perf_file(day, {"000300": 3000.0 + number})
        | {f"quotes{day}.csv": f"security,trade_date,close,prev_close\n{quotes}"}
    )


def run(folder):
    folder, chance = folder / "kills", random.Random(1)
    home, clean = Home(folder / "killed").create(), Home(folder / "clean").create()
    days = support.trading_days(home, "2024-01-01", "2024-12-31")[: KILLS + 2]
    files = [_files(number, day) for number, day in enumerate(days)]
    load = [*support.CSI, "load", folder / "files", "--home", home.root]
    ui = [*support.CSI, "ui", "--home", home.root]

    support.write_files(folder / "files", files[0])
    started = time.monotonic()
    subprocess.run(load, check=True, **_QUIET)
    longest, kills, tries = time.monotonic() - started, 0, 0
    with open_instance(home) as instance:
        while kills < KILLS:
            tries += 1
            support.write_files(folder / "files", files[kills + 1])
            is_ui = kills % UI_EVERY == UI_EVERY - 1
            if is_ui:  # work for its sensor
                support.archive(home, files[kills + 1])
            known = instance.get_runs_count()
            command = [*ui, "--port", str(free_port())] if is_ui else load
            with subprocess.Popen(command, start_new_session=True, **_QUIET) as victim:
                if is_ui:
                    wait_until(lambda known=known: instance.get_runs_count() > known and instance.get_runs(_UNDER_WAY))
                time.sleep(chance.uniform(0, 2 * longest if is_ui else longest))
                if victim.poll() is None:
                    os.killpg(victim.pid, signal.SIGKILL)
                    kills += 1
                else:  # it finished first, so give the next try some work
                    (folder / "files" / f"notice{tries}.pdf").write_bytes(b"%PDF-" + str(tries).encode())
            [(published,)] = support.rows(home, "SELECT count(*) FROM market.quotes")
            assert published % 5 == 0 and support.rows(home, "SELECT count(*) FROM derived.stock_days") == [
                (published,)
            ]

        subprocess.run(load, check=True, **_QUIET)
        support.write_files(home.drop_folder, files[-1])
        with serving(ui, {}, **_QUIET):
            wait_until(lambda: support.rows(home, "SELECT max(trade_date) FROM market.quotes") == [(days[-1],)])
        killed = instance.get_runs_count(dg.RunsFilter(tags={"csi/killed": "true"}))
    support.load(clean, {name: data for of_day in files for name, data in of_day.items()})
    support.assert_same_tables(home, clean)
    what = f"{KILLS} kills at random moments, {KILLS // UI_EVERY} of them of `csi ui`"
    show_fact(what, f"{killed} runs marked as killed", "the tables of a clean load; a dropped file loads", True)
