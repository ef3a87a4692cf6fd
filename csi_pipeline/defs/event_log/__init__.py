"""Everything that uses private parts of Dagster, which is why its version is pinned. Homes name this module."""

from csi_pipeline.defs.event_log.pooled import PooledEventLog

__all__ = ["PooledEventLog"]
