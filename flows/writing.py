"""The frame of every flow that changes the warehouse: lock, stage, publish, report."""

import errno
import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from typing import Any, cast
from uuid import UUID

import duckdb
import httpx
import polars as pl
from prefect import State, get_client
from prefect.assets import Asset, materialize
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.filters import ArtifactFilter, ArtifactFilterFlowRunId
from prefect.exceptions import FailedRun, ObjectNotFound
from prefect.runtime import flow_run
from prefect.states import Completed, Failed, get_state_exception

from cohortflow.common.errors import CohortflowError
from cohortflow.common.home import open_home
from cohortflow.common.version import code_version
from cohortflow.flows.artifacts import compose_artifacts, leave_artifacts
from cohortflow.flows.lock import home_lock
from cohortflow.flows.run import Run, now
from cohortflow.flows.workers import workers
from cohortflow.reports.html.site import write_report
from cohortflow.settings.root import load_settings
from cohortflow.sql.ledger import Ledger
from cohortflow.sql.warehouse import Staging, refuse_newer

log = logging.getLogger(__name__)

_active: ContextVar[Run | None] = ContextVar("run", default=None)


@contextmanager
def writing(command: str, *, rebuild: bool = False) -> Iterator[Run]:
    """A run in the home that COHORTFLOW_HOME names. It publishes when the block ends, and not at all on an exception.

    A flow that another calls joins its run, so that analysts see both at once.
    """
    if run := _active.get():
        outer, run.futures = run.futures, {}
        with workers(run.settings.operations):
            yield run
        run.futures = outer
        return
    home = open_home()
    settings = load_settings(home.settings)
    if rebuild:
        refuse_newer(home.warehouse)
    try:
        with home_lock(home), closing(Staging(home.warehouse, empty=rebuild)) as staging:
            run = Run(command, home, settings, Ledger(staging.connection))
            token = _active.set(run)
            try:
                with workers(settings.operations):
                    yield run
            finally:
                _active.reset(token)
            _publish(run, staging)
            _write_report(run)
    except (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT) or "No space left" in str(error)
        cause = "The disk is full" if full else f"Writing failed ({str(error).splitlines()[0]})"
        raise CohortflowError(f"{cause} in {home.root}. The warehouse is as it was; mend that and run again.") from None


def run_name() -> str:
    """A flow run's name in the UI."""
    return f"{flow_run.flow_name} {now():%Y-%m-%d %H:%M} UTC"


def verdict(run: Run, earlier: int = 0) -> State[Any]:
    """The state in which a flow ends. The `earlier` problems were those of the flow that called it."""
    if run.problems[earlier:]:
        return Failed(message="\n".join(run.problems[earlier:]))
    if run.outages:
        return Completed(name="Stale", message="\n".join(run.outages))
    return Completed(message=f"Run {run.run_id}")


def raise_unless_ended(state: State[Any]) -> None:
    """Raise what a flow raised. One that ended with a verdict, good or bad, has told its problems already."""
    if not state.is_completed():
        error = cast(BaseException, get_state_exception(state))  # it is a coroutine only in an event loop
        if not isinstance(error, FailedRun):
            raise error


def _publish(run: Run, staging: Staging) -> None:
    run.mark_held()
    run.mark_stale()
    _record(run)
    artifacts = compose_artifacts(run)
    limits = run.settings.operations
    held = [hold.state_id for hold in run.journal.holds.values()]
    expired = run.ledger.expire(quiet_runs=limits.keep_quiet_runs, changed_runs=limits.keep_changed_runs, held=held)
    run.journal.save(run.home.snapshots)
    new = [
        node for node in run.state.values() if node.result_id != getattr(run.before.get(node.step), "result_id", None)
    ]
    tables = sorted({table for node in new for table in run.ledger.digests(node)})
    if tables:
        assets = [Asset(key=f"duckdb://warehouse/main/{table}") for table in tables]
        as_task = materialize(*assets, name="publish", task_run_name="publish warehouse", cache_policy=NO_CACHE)
        read = {step for node in new for step in node.input_steps}
        as_task(lambda: staging.publish())(wait_for=run.after(node.step for node in new if node.step not in read))
    else:
        staging.publish()
    try:
        leave_artifacts(artifacts)
        _delete_flow_runs(expired)
    except httpx.HTTPError as error:
        run.fail(f"Run {run.run_id} was published, but its artifacts were not all left: {error}")


def _write_report(run: Run) -> None:
    """The results are published by now, so no failure here may pass for theirs. The next run makes up for it."""
    try:
        problems = write_report(run.home).problems
    except Exception as error:
        problems = [
            f"Run {run.run_id} was published, but its report was not written ({type(error).__name__}: {error})."
        ]
    for problem in problems:
        run.fail(problem)


def _record(run: Run) -> None:
    decisions = pl.DataFrame([decision.model_dump() for decision in run.journal.decisions])
    if decisions.height:
        decisions = decisions.with_columns(pl.col("decided_at").dt.replace_time_zone(None))
    run.ledger.append("decisions", decisions, replace=True)
    run.ledger.add_run(
        run.state,
        {
            "run_id": run.run_id,
            "command": run.command,
            "started_at": run.started_at,
            "finished_at": now(),
            "status": "failed" if run.problems else "stale" if run.outages else "ok",
            "message": "\n".join(run.problems + run.outages),
            "flow_run_id": flow_run.id,
            "code_version": code_version(),
            "settings_id": run.settings_id,
        },
    )


def _delete_flow_runs(identifiers: list[str]) -> None:
    if identifiers:
        with get_client(sync_client=True) as client:
            theirs = ArtifactFilter(flow_run_id=ArtifactFilterFlowRunId(any_=list(map(UUID, identifiers))))
            while artifacts := client.read_artifacts(artifact_filter=theirs):  # Prefect would leave them behind
                for artifact in artifacts:
                    client.delete_artifact(artifact.id)
            for identifier in identifiers:
                with suppress(ObjectNotFound):
                    client.delete_flow_run(UUID(identifier))
