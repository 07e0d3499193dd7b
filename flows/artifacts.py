"""What a run leaves in the Prefect UI."""

from cohortflow.flows.run import Run


def leave_artifacts(run: Run) -> None:
    """Leave the run's artifacts."""
