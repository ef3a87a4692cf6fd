"""What Dagster's partitions should show. A partition is a trading day, and owns every date up to the next one."""
