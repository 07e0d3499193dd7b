"""The downstream flow: populations projected from stored coefficients."""

from typing import Any

from prefect import State, flow

from cohortflow.flows.run import Run
from cohortflow.flows.stage import is_due, planned, run_stage
from cohortflow.flows.writing import verdict, writing
from cohortflow.steps.plans import PROJECTION_PLANNERS


@flow(name="project")
def project() -> State[Any]:
    """Project every country whose stored coefficients, base population or settings have changed."""
    with writing("project") as run:
        earlier = len(run.problems)
        run_stage(run, "projection", planned(run, PROJECTION_PLANNERS))
    return verdict(run, earlier)


def projections_due(run: Run) -> bool:
    """Whether there is anything to project. If not, the projections in force are tied to their present inputs."""
    steps = planned(run, PROJECTION_PLANNERS)
    if is_due(run, "projection", steps):
        return True
    run_stage(run, "projection", steps)
    return False
