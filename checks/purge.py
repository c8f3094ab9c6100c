"""A check for each purge rule, backed by a Great Expectations suite.

The suite validates the very values and limits that decided which days are reference days.
"""

import os
from functools import partial
from typing import Any

import pandas as pd

from checks.definition import LakeCheck, Verdict
from checks.purge_rules import RULES, Rule
from data_lake.errors import counted
from data_lake.lake import Lake
from data_lake.tables.demand import PURGE_FINDINGS, REFERENCE_DAYS


def suite_of(rule: Rule) -> Any:
    """What the rule expects of the table `reference_days`."""
    import great_expectations as gx

    within_limit = gx.expectations.ExpectColumnPairValuesAToBeGreaterThanB(
        column_A=f"{rule.name}_limit",
        column_B=rule.name,
        or_equal=True,
        ignore_row_if="either_value_is_missing",
        description=rule.description,
    )
    return gx.ExpectationSuite(name=rule.name, expectations=[within_limit])


def days_failing(days: pd.DataFrame) -> dict[str, int]:
    """How many rows of `reference_days` break each rule's suite."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("lake").add_dataframe_asset(REFERENCE_DAYS.name)
    definition = asset.add_batch_definition_whole_dataframe("days")
    failing = {}
    for rule in RULES:
        batch = definition.get_batch({"dataframe": days[[rule.name, f"{rule.name}_limit"]]})
        (outcome,) = batch.validate(suite_of(rule), result_format="BASIC").results
        if "unexpected_count" not in outcome.result:
            # Great Expectations reports its own exceptions as failed expectations.
            raise RuntimeError(f"The suite {rule.name} could not run: {outcome.exception_info}")
        failing[rule.name] = int(outcome.result["unexpected_count"])
    return failing


def _failing(lake: Lake) -> dict[str, int]:
    """Loading Great Expectations takes seconds, so its answer is kept until the table changes."""
    known, revision = lake.state("purge_suites"), lake.revision(REFERENCE_DAYS)
    if known.get("revision") != revision:
        columns = [name for rule in RULES for name in (rule.name, f"{rule.name}_limit")]
        days = lake.read_arrow(REFERENCE_DAYS, columns).to_pandas()
        known = {"revision": revision, "failing": days_failing(days) if len(days) else {}}
        with lake.transaction() as transaction:
            transaction.set_state("purge_suites", known)
    return dict(known["failing"])


def _verdict(rule: Rule, lake: Lake) -> Verdict:
    failing, total = _failing(lake).get(rule.name, 0), lake.count(REFERENCE_DAYS)
    if not failing:
        return Verdict(True, f"All {total:,} sector-days pass.")
    rows = lake.read_arrow(PURGE_FINDINGS).to_pandas()
    findings = rows[rows["rule"] == rule.name].sort_values("ended", ascending=False, kind="stable")
    sectors = counted(findings["sector"].nunique(), "sector")
    summary = f"Dropped from the reference set: {failing:,} of {total:,} days, in {sectors}."
    return Verdict(False, summary, findings)


PURGE_CHECKS = tuple(
    LakeCheck(REFERENCE_DAYS, rule.name, rule.description, partial(_verdict, rule))
    for rule in RULES
)
