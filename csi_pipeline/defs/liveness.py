"""Finding runs that were killed. Dagster shows them as started for ever, and ten of them block its queue."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

from csi_pipeline.defs.specs import ASSET_KEYS, JOB_NAME
from csi_pipeline.home import Home
from csi_pipeline.warehouse.writer import is_being_written

KILLED_TAG = "csi/killed"
_STATUS = dg.DagsterRunStatus
# How long a run may be in each state without holding its lock: it takes the lock when its step starts.
_GRACE_SECONDS = {_STATUS.NOT_STARTED: 600, _STATUS.STARTING: 600, _STATUS.STARTED: 90, _STATUS.CANCELING: 90}


def _lock_file(home: Home, run_id: str) -> Path:
    return home.work / "runs" / f"{run_id}.lock"


def _marker(home: Home, run_id: str, state: str) -> Path:
    return _lock_file(home, run_id).with_suffix(f".{state}")


@contextmanager
def alive(home: Home, run_id: str) -> Iterator[None]:
    """The operating system frees the lock when the process dies. Blocks may nest."""
    path = _lock_file(home, run_id)
    path.parent.mkdir(exist_ok=True)
    with FileLock(path, is_singleton=True):
        _marker(home, run_id, "began").touch()
        try:
            yield
        finally:
            _marker(home, run_id, "ended").touch()


def reap(instance: dg.DagsterInstance, home: Home) -> list[str]:
    """Mark our killed runs as failed, and return their ids."""
    reaped, under_way = [], set()
    for record in instance.get_run_records(dg.RunsFilter(statuses=list(_GRACE_SECONDS))):
        run = record.dagster_run
        is_ours = run.job_name == JOB_NAME or bool(ASSET_KEYS & set(run.asset_selection or ()))
        if (
            is_ours
            and _is_dead(home, record)
            and (again := instance.get_run_by_id(run.run_id))
            and not again.is_finished
        ):
            instance.add_run_tags(run.run_id, {KILLED_TAG: "true"})
            instance.report_run_failed(run, "The run's process was killed. The next run finishes its work.")
            reaped.append(run.run_id)
        else:
            under_way.add(run.run_id)
    for path in _lock_file(home, "").parent.glob("*"):
        with suppress(OSError):  # another process is clearing up too
            if (
                path.stem not in under_way
                and time.time() - path.stat().st_mtime > 3600
                and not _is_held(home, path.stem)
            ):
                path.unlink()
    return reaped


def _is_dead(home: Home, record: dg.RunRecord) -> bool:
    run = record.dagster_run
    began, ended = (_marker(home, run.run_id, state) for state in ("began", "ended"))
    if not began.exists():  # not at its step yet, or started by a release that took no lock
        quiet = time.time() - record.update_timestamp.timestamp()
        return quiet > _GRACE_SECONDS[run.status] and not is_being_written(home)
    if _is_held(home, run.run_id):
        return False
    return not ended.exists() or time.time() - ended.stat().st_mtime > _GRACE_SECONDS[_STATUS.STARTED]


def _is_held(home: Home, run_id: str) -> bool:
    try:
        with FileLock(_lock_file(home, run_id)).acquire(timeout=0):
            return False
    except Timeout:
        return True
