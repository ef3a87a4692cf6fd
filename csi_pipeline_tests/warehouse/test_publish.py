import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from csi_pipeline import query
from csi_pipeline.health.assessment import current_health
from csi_pipeline.health.problem import Kind
from csi_pipeline.warehouse import publish
from csi_pipeline.warehouse.published import describe_delayed_publication, open_published, retry_publication
from csi_pipeline_tests.support import industry_pe_file, load, rows, trading_days

COUNT = "SELECT count(*) FROM vendor.industry_pe"
pytestmark = pytest.mark.usefixtures("only_input_tables")
posix_only = pytest.mark.skipif(os.name == "nt", reason="Windows cannot replace an open file")


@contextmanager
def notebook(path, read_only, first="SELECT 1"):
    """Another process that holds the file open, and answers a query on each call."""
    code = f"""
import duckdb, sys
db = duckdb.connect({str(path)!r}, read_only={read_only})
for line in sys.stdin:
    print(db.execute(line).fetchall(), flush=True)"""
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:

        def ask(sql):
            print(sql, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        assert ask(first)
        try:
            yield ask, process
        finally:
            process.kill()


@pytest.fixture
def days(home):
    return trading_days(home, "2024-09-02", "2024-09-30")


def in_the_file_itself(home):
    with notebook(home.published, True) as (ask, _):
        return ask(COUNT)


def databases(home):
    return [path for path in home.root.rglob("*") if ".duckdb" in path.name]


@pytest.mark.parametrize("read_only", [True, False])
def test_a_notebook_neither_blocks_a_run_nor_sees_it(home, days, read_only):
    load(home, industry_pe_file(days[0], 10.0))
    with notebook(home.published, read_only) as (ask, _):
        assert rows(home, COUNT) == [(1,)]
        load(home, industry_pe_file(days[1], 11.0))
        assert ask(COUNT) == "[(1,)]"
        assert rows(home, COUNT) == [(2,)]
        assert bool(describe_delayed_publication(home)) == (os.name == "nt")
    assert retry_publication(home) and in_the_file_itself(home) == "[(2,)]"


def test_a_file_that_is_copied_in_parts_is_published_whole(home, days, monkeypatch):
    monkeypatch.setattr(publish, "_FLUSHED_BYTES", 100_003)
    load(home, industry_pe_file(days[0], 10.0))
    assert home.published.stat().st_size > 3 * 100_003
    assert home.published.read_bytes() == home.warehouse.read_bytes()


@pytest.mark.skipif(not hasattr(os, "copy_file_range"), reason="only Linux copies in parts")
def test_a_copy_is_made_again_if_a_part_could_not_be_flushed(tmp_path, monkeypatch):
    def lose_the_write(handle):
        os.pwrite(handle, b"lost", 0)
        raise OSError("made up")

    (source := tmp_path / "source").write_bytes(b"made-up bytes")
    monkeypatch.setattr(os, "fsync", lose_the_write)
    publish._copy(source, tmp_path / "copy")
    assert (tmp_path / "copy").read_bytes() == b"made-up bytes"


def test_a_log_left_by_a_writing_reader_never_meets_the_new_file(home, days):
    load(home, industry_pe_file(days[0], 10.0))
    with notebook(home.published, False, first="DELETE FROM vendor.industry_pe"):
        pass
    assert Path(f"{home.published}.wal").exists()
    load(home, industry_pe_file(days[1], 11.0))
    with notebook(home.published, False) as (ask, _):
        assert ask(COUNT) == "[(2,)]"


@pytest.mark.parametrize("locking", [True, False], ids=["Windows", "a share"])
def test_while_the_file_cannot_be_replaced_loads_succeed_and_nothing_piles_up(home, days, monkeypatch, locking):
    monkeypatch.setattr(publish, "READERS_LOCK_FILES", locking)
    load(home, industry_pe_file(days[0], 10.0))
    real = Path.replace

    def refusing(path, target):
        if target == home.published:
            raise PermissionError
        return real(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refusing)
        for count in (2, 3):
            load(home, industry_pe_file(days[count], 11.0))
            assert query(COUNT, home=home.root).item() == count
            assert len(databases(home)) == 4  # the warehouse, the old file, the waiting one, and our readers' copy
        health = current_health(home)
        assert "Close that program" in health.lines(Kind.HELD_BACK)[0] and not health.faults
        assert in_the_file_itself(home) == "[(1,)]"
    assert rows(home, COUNT) == [(3,)]
    assert in_the_file_itself(home) == "[(3,)]" and not describe_delayed_publication(home)
    load(home, industry_pe_file(days[4], 11.0))
    assert (rows(home, COUNT), len(databases(home))) == ([(4,)], 3 if locking else 2)


def test_a_query_under_way_keeps_its_copy_which_goes_afterwards(home, days, monkeypatch):
    monkeypatch.setattr(publish, "READERS_LOCK_FILES", True)
    load(home, industry_pe_file(days[0], 10.0))
    with open_published(home) as db:
        load(home, industry_pe_file(days[1], 11.0))
        assert (db.sql(COUNT).fetchall(), rows(home, COUNT), describe_delayed_publication(home)) == (
            [(1,)],
            [(2,)],
            None,
        )
    load(home, industry_pe_file(days[2], 11.0))
    assert len(databases(home)) == 3


def test_a_run_that_changes_nothing_publishes_nothing(home, days):
    load(home, industry_pe_file(days[0], 10.0))
    before = home.published.stat()
    assert load(home, industry_pe_file(days[0], 10.0)) == {}
    assert (home.published.stat().st_ino, home.published.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


@posix_only
def test_a_file_that_was_published_is_never_written_again(home, days):
    load(home, industry_pe_file(days[0], 10.0))
    (home.work / "spare.duckdb").hardlink_to(home.published)  # as release 0.1 left it
    with home.published.open("rb") as held:  # with no lock, as after a notebook's own call of query()
        before = held.read()
        for day in days[1:4]:
            load(home, industry_pe_file(day, 11.0))
        held.seek(0)
        assert held.read() == before
    assert sorted(databases(home)) == [home.published, home.warehouse]


def test_reloading_a_day_over_and_over_does_not_grow_the_database(home, days):
    def quotes(close):
        return "security,trade_date,close\n" + "".join(f"{600000 + n},{days[0]},{close + n / 7}\n" for n in range(2000))

    sizes = []
    for close in range(10, 22):
        load(home, {"quotes.csv": quotes(close)})
        sizes.append(home.published.stat().st_size)
    assert max(sizes[6:]) <= 1.1 * max(sizes[:6])
