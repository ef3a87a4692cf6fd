"""What Dagster's public API cannot record: many partitions at once, and plans or checks in a run that has none."""

import logging
import time
from collections.abc import Iterable, Sequence
from datetime import date

import dagster as dg
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluationTargetMaterializationData as Target,
)
from dagster._core.events import AssetMaterializationPlannedData, StepMaterializationData
from dagster._core.storage.event_log.base import EventLogStorage

from csi_pipeline.defs.event_log.pooled import PooledEventLog
from csi_pipeline.defs.event_log.ranges import Counts

_BATCH = 1000
Materialised = tuple[dg.AssetMaterialization, Counts | None]  # with the partitions that it stands for, if several


class EventWriter:
    def __init__(self, context: dg.AssetExecutionContext) -> None:
        self._run, self._step = context.run, context.op_execution_context.op.name
        storage = context.instance.event_log_storage
        self._storage: EventLogStorage = getattr(getattr(storage, "_storage", None), "event_log_storage", storage)
        self.storage_name = type(self._storage).__name__
        self.has_ranges = isinstance(self._storage, PooledEventLog)
        # Ours and Postgres are. Stock SQLite takes a twentieth of a second for each event.
        self.is_quick = type(self._storage).store_event_batch is not EventLogStorage.store_event_batch

    def materialise(self, materialised: Sequence[Materialised]) -> None:
        kind = dg.DagsterEventType.ASSET_MATERIALIZATION
        events = [self._event(kind, StepMaterializationData(event)) for event, _ in materialised]
        if isinstance(self._storage, PooledEventLog):
            self._storage.store_asset_events(events, [counts for _, counts in materialised])
        else:
            self._store(events)

    def plan(self, key: dg.AssetKey, days: Iterable[date]) -> None:
        """Dagster shows a partition as failed if a failed run planned it."""
        kind = dg.DagsterEventType.ASSET_MATERIALIZATION_PLANNED
        self._store([self._event(kind, AssetMaterializationPlannedData(key, partition=str(day))) for day in days])

    def _store(self, events: list[dg.EventLogEntry]) -> None:
        """An asset at a time: Postgres takes a batch to be of one."""
        by_asset: dict[object, list[dg.EventLogEntry]] = {}
        for event in events:
            by_asset.setdefault(event.get_dagster_event().asset_key, []).append(event)
        for of_asset in by_asset.values():
            for start in range(0, len(of_asset), _BATCH):
                self._storage.store_event_batch(of_asset[start : start + _BATCH])

    def _event(
        self, kind: dg.DagsterEventType, data: StepMaterializationData | AssetMaterializationPlannedData
    ) -> dg.EventLogEntry:
        job = self._run.job_name
        event = dg.DagsterEvent(kind.value, job, event_specific_data=data, step_key=self._step, message="")
        return dg.EventLogEntry(None, logging.DEBUG, "", self._run.run_id, time.time(), self._step, job, event)


def check_target(instance: dg.DagsterInstance, key: dg.AssetKey) -> Target | None:
    """The materialisation that a check speaks of."""
    for record in instance.fetch_materializations(key, limit=1).records:
        return Target(storage_id=record.storage_id, run_id=record.run_id, timestamp=record.timestamp)
    return None
