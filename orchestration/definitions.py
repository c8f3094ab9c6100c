"""The Dagster definitions of a lake."""

import functools
from pathlib import Path

import dagster as dg

from assets.definition import LakeAsset, dagster_asset
from checks.definition import LakeCheck, dagster_checks
from data_lake import layout
from data_lake.discovery import declared_in
from orchestration.jobs import JOBS
from orchestration.outline import Outline
from orchestration.resources import run_resource
from orchestration.study_job import STUDY_JOB
from orchestration.unattended.schedules import build_schedules
from orchestration.unattended.sensors import build_sensors


def build_definitions(lake: str | Path | None = None) -> dg.Definitions:
    """Assets, checks, jobs, schedules and sensors for the lake in a folder."""
    return _definitions(Outline.of(layout.lake_root(lake)))


@functools.lru_cache(maxsize=1)
def _definitions(outline: Outline) -> dg.Definitions:
    assets, checks = declared_in("assets", LakeAsset), declared_in("checks", LakeCheck)
    months = outline.partitions()
    jobs = {job: job.definition(assets, checks) for job in JOBS}
    return dg.Definitions(
        assets=[dagster_asset(asset, months) for asset in assets],
        asset_checks=[
            dagster_checks(table, [check for check in checks if check.table == table])
            for table in dict.fromkeys(check.table for check in checks)
        ],
        jobs=[*jobs.values(), STUDY_JOB],
        schedules=build_schedules(outline, jobs),
        sensors=build_sensors(outline, jobs),
        resources={"run": run_resource(outline.root)},
        # A process a step would spend seconds on imports; sectors run in parallel inside a step.
        executor=dg.in_process_executor,
    )
