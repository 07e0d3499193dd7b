"""Returning to an earlier run."""

import logging
from typing import Any

from prefect import State, flow

from cohortflow.common.errors import CohortflowError
from cohortflow.flows.run import HANDED_OVER, NIGHTLY_STAGES, Run
from cohortflow.flows.writing import run_name, verdict, writing
from cohortflow.sources.journal import Hold

log = logging.getLogger(__name__)


@flow(name="rollback", flow_run_name=run_name)
def rollback(run_id: int | None = None, reason: str = "") -> State[Any]:
    """Publish an earlier run's results again, and hold the countries that this changes until `resume`.

    Args:
        run_id: The run to return to. By default the last one before the present results first stood.
        reason: Why, for the record.
    """
    with writing("rollback") as run:
        target = _previous(run) if run_id is None else run_id
        if target not in run.ledger.runs:
            raise CohortflowError(f"There is no run {target}. The view `runs` lists those that are kept.")
        state_id = run.ledger.runs[target]
        past = run.ledger.state(state_id)
        differing = {*past.values()} ^ {*run.state.values()}
        countries = sorted({node.country for node in differing if node.stage in NIGHTLY_STAGES} - {""})
        for country in countries:
            check = past.get(f"check {country}")
            snapshots = list(check.snapshots) if check else []
            run.journal.holds[country] = Hold(run_id=target, state_id=state_id, snapshots=snapshots)
        run.journal.record("rollback", f"run {target}", reason)
        run.state = past
    held = f" Refreshes leave {', '.join(countries)} alone until `cohortflow resume`." if countries else ""
    log.warning(f"Run {run.run_id} restored the results of run {target}.{held}")
    return verdict(run)


def _previous(run: Run) -> int:
    earlier = run.ledger.rows("ledger.run_before", [HANDED_OVER])[0][0]
    if earlier is None:
        raise CohortflowError("There is no earlier run with other results to return to.")
    return int(earlier)
