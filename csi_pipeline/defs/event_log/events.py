"""Two things that a run without a partition cannot say through Dagster's public API."""

import logging
from collections.abc import Iterable
from datetime import date

import dagster as dg
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluationTargetMaterializationData as Target,
)
from dagster._core.events import AssetMaterializationPlannedData


def plan_partitions(context: dg.AssetExecutionContext, key: dg.AssetKey, days: Iterable[date]) -> None:
    """Dagster shows a partition as failed if a failed run planned it."""
    step = context.op_execution_context.op.name
    for day in days:
        planned = AssetMaterializationPlannedData(key, partition=str(day))
        event = dg.DagsterEvent.build_asset_materialization_planned_event(context.run.job_name, step, planned)
        context.instance.report_dagster_event(event, context.run.run_id, logging.DEBUG)


def check_target(instance: dg.DagsterInstance, key: dg.AssetKey) -> Target | None:
    """The materialisation that a check speaks of."""
    for record in instance.fetch_materializations(key, limit=1).records:
        return Target(storage_id=record.storage_id, run_id=record.run_id, timestamp=record.timestamp)
    return None
