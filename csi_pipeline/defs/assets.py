"""Every asset, in one step, so that a run takes the writer's lock once and publishes once.

A run without a partition catches up: it does what new deliveries and settings have made stale. A run for a partition
or a range also makes the selected assets again on those dates.
"""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any

import dagster as dg

from csi_pipeline.defs import STEP_NAME
from csi_pipeline.defs.checks import check_specs, evaluate_checks
from csi_pipeline.defs.liveness import fail_killed_runs
from csi_pipeline.defs.partitions import dates_of
from csi_pipeline.defs.recording import PartitionRecorder
from csi_pipeline.defs.resources import VendorServer, Warehouse
from csi_pipeline.defs.sources import record_sources
from csi_pipeline.defs.specs import asset_specs, node_of
from csi_pipeline.errors import CsiError
from csi_pipeline.flow import runner
from csi_pipeline.flow.fetching import fetch_sources
from csi_pipeline.flow.observer import Observer, RunOutcome
from csi_pipeline.health.alerts import alert_failure, raise_alarms
from csi_pipeline.health.files import format_file_line
from csi_pipeline.home import Home
from csi_pipeline.sources import FTP
from csi_pipeline.spans import Span
from csi_pipeline.trading_calendar import now
from csi_pipeline.warehouse.run_marks import hold_run_lock
from csi_pipeline.warehouse.schema import Connection


class RunOptions(dg.Config):
    fetch: bool = False  # download from the FTP server first
    sources: list[str] | None = None  # download from these sources first
    from_scratch: bool = False  # rebuild every table from the archive
    rebuild: list[str] | None = None  # the first and last date on which to make the selected assets again


class _Reporter(Observer):
    def __init__(self, context: dg.AssetExecutionContext, home: Home, terminal: Observer, dates: Span) -> None:
        self._context, self._home, self._terminal, self._dates = context, home, terminal, dates
        self.checks: list[dg.AssetCheckEvaluation] = []  # of the latest publication

    def log(self, message: str) -> None:
        self._context.log.warning(message)

    def progress(self, stage: str, done: int, total: int) -> None:
        self._terminal.progress(stage, done, total)

    def materialised(self, node: str, counts: dict[date, int]) -> None:
        self._terminal.materialised(node, counts)

    def published(self, db: Connection, outcome: RunOutcome) -> None:
        PartitionRecorder(self._context, self._home, db, outcome).record()
        self.checks = list(evaluate_checks(self._context, db, outcome.health, self._dates))
        self._terminal.published(db, outcome)


def warehouse_assets(home: Home, partitions: dg.PartitionsDefinition, terminal: Observer) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name=STEP_NAME,
        specs=list(asset_specs(home)),
        check_specs=check_specs(),
        partitions_def=partitions,
        backfill_policy=dg.BackfillPolicy.single_run(),
        can_subset=True,
    )
    def assets(
        context: dg.AssetExecutionContext, config: RunOptions, warehouse: Warehouse, ftp: VendorServer
    ) -> Iterator[Any]:
        home = warehouse.home()
        with hold_run_lock(home, context.run.run_id):
            try:
                fail_killed_runs(context.instance, home)
                request = _build_request(context, config, home)
                reporter = _Reporter(context, home, terminal, request.dates)
                run = partial(runner.run, home, reporter, connect=warehouse.connect)
                sources = list(config.sources or ())
                if config.fetch and ftp.is_set_up():
                    sources.append(FTP)
                fetched = fetch_sources(home, sources, observer=reporter, load=run)
                record_sources(context, fetched)
                outcome = run(request)
                yield from reporter.checks
                refused = (file for file in outcome.read if file.status in ("refused", "unreadable"))
                refusals = [format_file_line(file.status, file.path, file.message) for file in refused]
                for warning in (*fetched.notes, *refusals, *raise_alarms(home, outcome.health)):
                    reporter.log(warning)
                if outcome.failed:
                    raise CsiError("\n".join(f"{node}: {cause}" for node, cause in outcome.failed.items()))
            except Exception as error:
                alert_failure(home, "A run failed", str(error))
                raise
            if fetched.errors:  # these are among the problems already
                raise CsiError("\n".join(fetched.errors))

    return assets


def _build_request(context: dg.AssetExecutionContext, config: RunOptions, home: Home) -> runner.RunRequest:
    if context.has_partition_key or context.has_partition_key_range:
        dates = dates_of(context.partition_key_range, home.calendar)
    elif config.rebuild:
        dates = Span(*map(date.fromisoformat, config.rebuild))
    else:
        return runner.RunRequest(from_scratch=config.from_scratch)
    if dates.first > now().date():  # during a holiday, Dagster lists the next trading day early
        return runner.RunRequest()
    return runner.RunRequest(frozenset(map(node_of, context.selected_asset_keys)), dates, config.from_scratch)
