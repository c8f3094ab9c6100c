"""The Dagster definitions of a lake."""

from pathlib import Path

import dagster as dg
import pandas as pd

from assets.definition import LakeAsset, dagster_asset
from checks.definition import LakeCheck, dagster_checks
from data_lake.discovery import declared_in
from data_lake.lake import Lake
from data_lake.tables.landing import FILES
from orchestration.resources import run_resource

INTAKE_JOB = "intake"
REFRESH_JOB = "refresh"


def build_definitions(lake: str | Path | None = None) -> dg.Definitions:
    """Assets, checks, jobs, schedules and sensors for the lake in a folder."""
    opened = Lake(lake)
    months = month_partitions(opened)
    checks = declared_in("checks", LakeCheck)
    return dg.Definitions(
        assets=[dagster_asset(asset, months) for asset in declared_in("assets", LakeAsset)],
        asset_checks=[
            dagster_checks(table, [check for check in checks if check.table == table])
            for table in dict.fromkeys(check.table for check in checks)
        ],
        jobs=[
            dg.define_asset_job(INTAKE_JOB, [FILES.name], description="Read what has landed."),
            dg.define_asset_job(
                REFRESH_JOB,
                dg.AssetSelection.all() - dg.AssetSelection.groups("downloads"),
                description="Bring every table up to date.",
            ),
        ],
        resources={"run": run_resource(opened.root)},
        # A process a step would spend seconds on imports; sectors run in parallel inside a step.
        executor=dg.in_process_executor,
    )


def month_partitions(lake: Lake) -> dg.MonthlyPartitionsDefinition:
    """Local months, from the lake's first telemetry to the month that is open now."""
    files = lake.read(FILES, ["kind", "first"])
    starts = [pd.Timestamp.now("UTC"), *files["first"][files["kind"] == "telemetry"].dropna()]
    return dg.MonthlyPartitionsDefinition(
        start_date=f"{min(starts).tz_convert(lake.timezone):%Y-%m}",
        fmt="%Y-%m",
        timezone=lake.timezone,
        end_offset=1,
    )
