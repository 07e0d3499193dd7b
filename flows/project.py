"""The downstream flow: populations projected from stored coefficients."""

from dataclasses import replace
from typing import Any

from prefect import State, flow
from prefect.events import emit_event

from cohortflow.common.digests import digest
from cohortflow.common.home import Home
from cohortflow.flows.moves import explain_moves
from cohortflow.flows.run import HANDED_OVER, Run
from cohortflow.flows.stage import due_steps, planned, run_stage
from cohortflow.flows.webhook import call_webhook
from cohortflow.flows.writing import raise_unless_ended, run_name, verdict, writing
from cohortflow.sql.ledger import Node
from cohortflow.steps.plans import PROJECTION_PLANNERS

CHANGE_EVENT = "cohortflow.projection-inputs.changed"
_DUE = "A new projection is due."


@flow(name="project", flow_run_name=run_name, on_failure=[call_webhook], on_crashed=[call_webhook])
def project() -> State[Any]:
    """Project every country whose stored coefficients, base population or settings have changed."""
    with writing("project") as run:
        earlier = len(run.problems)
        run_stage(run, "projection", planned(run, PROJECTION_PLANNERS))
        explain_moves(run)
    return verdict(run, earlier)


def follow_with_projections(run: Run, *, by_event: bool) -> bool:
    """Bring the projections up to date within the run; or mark them as due and return True, for an event to follow.

    Fingerprints decide what is due. If the last event led to no projection, this run does not trust the next one.
    """
    steps = planned(run, PROJECTION_PLANNERS)
    due = due_steps(run, "projection", steps)
    if not due:
        run_stage(run, "projection", steps)  # ties the projections in force to their present inputs
    elif by_event and not any(node.note == _DUE for node in run.before.values()):
        waiting = (run.state.get(step.name) or Node(step.name, "projection", step.country, None) for step in due)
        run.put([replace(node, status="stale", note=_DUE) for node in waiting])
        run.command = HANDED_OVER
        return True
    else:
        fits = run.after(step for step, node in run.state.items() if node.stage == "fit")
        raise_unless_ended(project(wait_for=fits, return_state=True))
    return False


def event_resource(home: Home) -> dict[str, str]:
    """Tells this home's events from those of others on the same server."""
    return {"prefect.resource.id": f"cohortflow.home.{digest(str(home.root))}"}


def announce_change(home: Home) -> None:
    """Emit the event that starts the projection deployment."""
    emit_event(CHANGE_EVENT, event_resource(home) | {"prefect.resource.name": "stored coefficients and populations"})
