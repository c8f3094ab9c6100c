"""Tell a webhook of failed runs and new events.

What has been sent is recorded after it is sent. So a message that could not be delivered is sent
at the next try, and a crash may repeat one but loses none.
"""

import json
import logging
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any, TypeAlias

import dagster as dg
from filelock import FileLock

from data_lake.errors import CaudalError
from orchestration.history.failures import FAILURE_EVENTS, failures_in
from orchestration.outline import Outline

_Message: TypeAlias = dict[str, Any]

_SENT = "caudal/webhook"
_TIMEOUT_SECONDS = 10
# A mistake that nobody has mended fails every hourly run. It is told once in this long.
_REMINDER = timedelta(days=1)


def announce(outline: Outline, instance: dg.DagsterInstance) -> int:
    """Send what has not been sent, and return how many messages that was."""
    if outline.operations.webhook_url is None:
        return 0
    storage, count = instance.daemon_cursor_storage, 0
    # The command line and the sensor may both come here at once.
    with FileLock(outline.root / "tables" / ".webhook.lock"):
        sent = json.loads(storage.get_cursor_values({_SENT}).get(_SENT, "{}"))
        for message in _failed_runs(instance, sent):
            _post(outline, message)
            storage.set_cursor_values({_SENT: json.dumps(sent)})
            count += 1
        storage.set_cursor_values({_SENT: json.dumps(sent)})
    return count


def _failed_runs(instance: dg.DagsterInstance, sent: dict[str, Any]) -> Iterator[_Message]:
    """Each is noted in `sent` as it is yielded."""
    since = datetime.now(UTC) - _REMINDER
    records = instance.get_run_records(
        dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE], updated_after=since), ascending=True
    )
    recent = {record.dagster_run.run_id for record in records}
    seen = sent["runs"] = [run_id for run_id in sent.get("runs", []) if run_id in recent]
    told = sent["causes"] = {
        cause: run_id for cause, run_id in sent.get("causes", {}).items() if run_id in recent
    }
    for run in (record.dagster_run for record in records):
        if run.run_id in seen:
            continue
        seen.append(run.run_id)
        if (cause := _cause(instance, run)) not in told:
            told[cause] = run.run_id
            yield {
                "kind": "run_failed",
                "text": f"Caudal's {run.job_name} run failed. {cause}",
                "job": run.job_name,
                "run_id": run.run_id,
                "error": cause,
            }


def _cause(instance: dg.DagsterInstance, run: dg.DagsterRun) -> str:
    logged = instance.all_logs(run.run_id, FAILURE_EVENTS | {dg.DagsterEventType.RUN_FAILURE})
    events = [entry.dagster_event for entry in logged if entry.dagster_event]
    causes = [failure.message for failure in failures_in(events)]
    return " ".join(causes or [event.message or "" for event in events[-1:]])


def _post(outline: Outline, message: _Message) -> None:
    import httpx

    # The address is the webhook's secret, so neither a log nor an error may hold it.
    logging.getLogger("httpx").setLevel(logging.WARNING)
    url, body = str(outline.operations.webhook_url), message | {"lake": str(outline.root)}
    try:
        reply = httpx.post(url, json=body, timeout=_TIMEOUT_SECONDS)
    except httpx.HTTPError as error:
        problem = f"cannot be reached ({type(error).__name__})"
    else:
        if reply.is_success:
            return
        problem = f"answers with status {reply.status_code}"
    raise CaudalError(
        f"caudal.toml: operations.webhook_url {problem}. The message is kept for the next try."
    )
