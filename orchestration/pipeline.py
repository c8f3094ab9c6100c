"""Run the pipeline through Dagster, in this process."""

from collections.abc import Mapping
from dataclasses import dataclass

import dagster as dg
import pandas as pd

from assets.definition import USER_ERROR
from data_lake.errors import CaudalError
from data_lake.lake import Lake
from data_lake.tables.landing import FILES
from orchestration import resources
from orchestration.definitions import INTAKE_JOB, REFRESH_JOB, build_definitions, month_partitions
from orchestration.instance import open_instance


@dataclass(frozen=True)
class Outcome:
    """What a run has to tell: each check that warned, and each step that the input stopped."""

    warnings: dict[str, str]
    errors: list[str]


def refresh(lake: Lake, as_of: pd.Timestamp | None = None) -> Outcome:
    """Bring every table up to date."""
    tags = {resources.ONLY_OWED: "true"}
    if as_of is not None:
        tags[resources.AS_OF] = as_of.isoformat()
    with lake.writing():
        # The files are read first, because they decide which monthly partitions exist.
        intake = execute(lake, INTAKE_JOB, tags)
        if intake.errors:
            return intake
        month = _latest_month(lake, as_of)
        return execute(
            lake, REFRESH_JOB, tags | {resources.RANGE_START: month, resources.RANGE_END: month}
        )


def execute(
    lake: Lake, job: str, tags: Mapping[str, str], config: Mapping[str, object] | None = None
) -> Outcome:
    """Run one job on the lake's instance. A fault of Caudal's own is raised, with its trace."""
    quiet = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
    with lake.writing(), open_instance(lake) as instance:
        result = (
            build_definitions(lake.root)
            .resolve_job_def(job)
            .execute_in_process(
                {**quiet, **(config or {})}, instance=instance, tags=tags, raise_on_error=False
            )
        )
    failed = [check for check in result.get_asset_check_evaluations() if not check.passed]
    errors = [c.description or "" for c in failed if c.severity == dg.AssetCheckSeverity.ERROR]
    for event in result.get_step_failure_events():
        failure = event.step_failure_data
        if failure.user_failure_data and USER_ERROR in failure.user_failure_data.metadata:
            errors.append(failure.user_failure_data.description or "")
        elif failure.error and failure.error.cls_name != "DagsterAssetCheckFailedError":
            raise RuntimeError(f"{event.step_key} failed.\n{failure.error.to_string()}")
    if not result.success and not errors:
        raise CaudalError(f"The run {result.run_id} did not finish. `caudal ui` shows its log.")
    warnings = {
        f"{check.asset_key.to_user_string()}/{check.check_name}": check.description or ""
        for check in failed
        if check.severity == dg.AssetCheckSeverity.WARN
    }
    return Outcome(warnings, list(dict.fromkeys(errors)))


def _latest_month(lake: Lake, as_of: pd.Timestamp | None) -> str:
    """The run's own partition. Assets record any other month that they change."""
    months = month_partitions(lake).get_partition_keys()
    files = lake.read(FILES, ["kind", "last"])
    ends = [files["last"][files["kind"] == "telemetry"].max(), as_of or pd.NaT]
    known = [f"{end.tz_convert(lake.timezone):%Y-%m}" for end in ends if pd.notna(end)]
    return max(months[0], min([months[-1], *known]))
