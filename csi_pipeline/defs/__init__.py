"""The Dagster definitions. They are thin: the work is in `csi_pipeline.flow`."""

JOB_NAME, STEP_NAME, IO_MANAGER = "load", "warehouse", "tables"
