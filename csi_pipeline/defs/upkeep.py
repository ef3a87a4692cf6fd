"""The sensor that keeps Dagster's own state true."""

import dagster as dg

from csi_pipeline.defs.liveness import reap
from csi_pipeline.defs.partitions import trading_days
from csi_pipeline.defs.resources import Warehouse
from csi_pipeline.flow.partitions.extent import extent_of


def upkeep_sensor(partitions: dg.PartitionsDefinition) -> dg.SensorDefinition:
    @dg.sensor(minimum_interval_seconds=15, default_status=dg.DefaultSensorStatus.RUNNING)
    def upkeep(context: dg.SensorEvaluationContext, warehouse: Warehouse) -> dg.SkipReason:
        """Marks killed runs as failed, and reloads the definitions when data or holidays change the partitions."""
        home = warehouse.home()
        done = [f"Run {run_id} was killed." for run_id in reap(context.instance, home)]
        due = trading_days(home.calendar, *extent_of(home).bounds)
        if due != partitions and home.published.exists() and (location := context.code_location_origin):
            location.reload_location(context.instance).cleanup()
            done.append("Reloaded the definitions, since the partitions have changed.")
        return dg.SkipReason(" ".join(done) or "Nothing to do.")

    return upkeep
