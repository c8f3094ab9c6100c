"""The tags by which a Dagster run is told what to do."""

AS_OF = "caudal/as_of"
"""An instant with its offset: use nothing observed from then on."""
REFIT = "caudal/refit"
"""`false` leaves fitted models as they are, even those that are due."""
ONLY_OWED = "caudal/only_owed"
"""`true` recomputes what has changed. Without it, the run's months are recomputed whole."""
UNATTENDED = "caudal/unattended"
"""`true` leaves alone the files that are still being written."""

# These tell people why it was started.
CHANGED = "caudal/changed"
"""The inputs in which the sensor saw a change."""
REPARTITIONING = "caudal/repartitioning"
"""`true` for the backfill that follows an edit of network.csv."""
SECTORS = "caudal/sectors"
"""What that edit does to each sector."""
MONTHS = "caudal/months"
"""The months that it rewrites, as `2021-03 to 2023-01`."""

# Dagster's own.
PARTITION = "dagster/partition"
RANGE_START = "dagster/asset_partition_range_start"
RANGE_END = "dagster/asset_partition_range_end"
BACKFILL = "dagster/backfill"
RETRY_STRATEGY = "dagster/retry_strategy"
MAX_RETRIES = "dagster/max_retries"
