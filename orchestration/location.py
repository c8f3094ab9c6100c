"""The code location that Dagster loads, for the lake in $CAUDAL_LAKE or the default one."""

from orchestration.definitions import build_definitions

defs = build_definitions()
