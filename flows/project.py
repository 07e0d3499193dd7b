"""The downstream flow: populations projected from stored coefficients."""

from typing import Any

from prefect import State, flow
from prefect.events import emit_event

from cohortflow.common.digests import digest
from cohortflow.common.home import Home
from cohortflow.flows.moves import explain_moves
from cohortflow.flows.run import Run
from cohortflow.flows.stage import is_due, planned, run_stage
from cohortflow.flows.webhook import call_webhook
from cohortflow.flows.writing import raise_unless_ended, run_name, verdict, writing
from cohortflow.steps.plans import PROJECTION_PLANNERS

CHANGE_EVENT = "cohortflow.projection-inputs.changed"


@flow(name="project", flow_run_name=run_name, on_failure=[call_webhook], on_crashed=[call_webhook])
def project() -> State[Any]:
    """Project every country whose stored coefficients, base population or settings have changed."""
    with writing("project") as run:
        earlier = len(run.problems)
        run_stage(run, "projection", planned(run, PROJECTION_PLANNERS))
        explain_moves(run)
    return verdict(run, earlier)


def project_within(run: Run) -> None:
    """Project as a subflow of the run, which then publishes fits and projections together."""
    fits = run.after(step for step, node in run.state.items() if node.stage == "fit")
    raise_unless_ended(project(wait_for=fits, return_state=True))


def projections_due(run: Run) -> bool:
    """Whether there is anything to project. If not, the projections in force are tied to their present inputs.

    Fingerprints decide, not events, so the next run makes up for a lost event or a failed projection.
    """
    steps = planned(run, PROJECTION_PLANNERS)
    if is_due(run, "projection", steps):
        return True
    run_stage(run, "projection", steps)
    return False


def event_resource(home: Home) -> dict[str, str]:
    """Tells this home's events from those of others on the same server."""
    return {"prefect.resource.id": f"cohortflow.home.{digest(str(home.root))}"}


def announce_change(home: Home) -> None:
    """Emit the event that starts the projection deployment."""
    emit_event(CHANGE_EVENT, event_resource(home) | {"prefect.resource.name": "stored coefficients and populations"})
