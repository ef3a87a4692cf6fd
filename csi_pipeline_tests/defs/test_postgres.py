"""A desk's set-up: Dagster's history in a real PostgreSQL, and the UI from `dagster dev`."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from datetime import date
from pathlib import Path

import pytest

from csi_pipeline_tests.defs.support import free_port, serving
from csi_pipeline_tests.support import CSI, industry_pe_file, rows, write_files

ROOT = Path(__file__).parents[2]
DAYS = [date(2024, 9, 26), date(2024, 9, 27)]


@pytest.fixture
def postgres():
    found = shutil.which("initdb") or next(iter(sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))), None)
    if not found or os.name == "nt":
        pytest.skip("no PostgreSQL server is installed")
    pytest.importorskip("dagster_postgres")
    user, port = "nobody" if os.geteuid() == 0 else None, free_port()  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def call(program, *arguments):
            command = [Path(found).with_name(program), "-D", f"{folder}/data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        call("initdb", "--username=csi", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync")
        call("pg_ctl", "start", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder} -F")
        try:
            yield f"postgresql+psycopg2://csi@127.0.0.1:{port}/postgres"
        finally:
            call("pg_ctl", "stop", "-m", "immediate")


def test_two_runs_at_once_a_backfill_and_the_partitions_status(home, postgres, tmp_path):
    [storage] = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/dagster.md").read_text(encoding="utf-8"), re.DOTALL)
    write_files(home.dagster, {"dagster.yaml": f"{storage}telemetry:\n  enabled: false\n"})
    environment = {"DAGSTER_POSTGRES_URL": postgres}
    files = [write_files(tmp_path, industry_pe_file(day, 10.0))[0] for day in DAYS]
    loads = [
        subprocess.Popen([*CSI, "load", file, "--home", home.root], env=os.environ | environment) for file in files
    ]
    assert [load.wait() for load in loads] == [0, 0]
    assert rows(home, "SELECT count(*) FROM vendor.industry_pe") == [(2,)]

    command = [sys.executable, "-m", "dagster", "dev", "-w", ROOT / "workspace.yaml", "--log-level", "warning"]
    with serving(command, environment | {"DAGSTER_HOME": str(home.dagster)}, cwd=tmp_path) as ui:
        assert ui.run_statuses() == ["SUCCESS", "SUCCESS"]
        assert (ui.partitions(), ui.not_green(), ui.unsynced(DAYS[1])) == (2, {}, {})
        published = home.published.stat().st_mtime_ns
        assert (
            ui.backfill(DAYS, ["vendor.industry_pe", "derived.stock_betas", "market.securities"]) == "COMPLETED_SUCCESS"
        )
        assert (ui.not_green(), ui.unsynced(DAYS[1])) == ({}, {})
    assert home.published.stat().st_mtime_ns > published and not (tmp_path / "data").exists()
