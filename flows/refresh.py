"""The main flow: download, ingest, check, fit, project, publish."""

import logging
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path
from typing import Any

import polars as pl
from prefect import State, flow

from cohortflow.flows.ingest import ingest
from cohortflow.flows.observe import observe
from cohortflow.flows.project import announce_change, follow_with_projections
from cohortflow.flows.run import Run, now
from cohortflow.flows.stage import planned, run_stage
from cohortflow.flows.webhook import call_webhook
from cohortflow.flows.writing import run_name, verdict, writing
from cohortflow.sources.snapshots import SnapshotStore
from cohortflow.sql.ledger import Node
from cohortflow.sql.raw import RawLayer
from cohortflow.steps.plans import FIT_PLANNERS
from cohortflow.transforms.readers.document import Hints

log = logging.getLogger(__name__)


@flow(name="refresh", flow_run_name=run_name, on_failure=[call_webhook], on_crashed=[call_webhook])
def refresh(
    paths: list[str] | None = None,
    offline: bool = False,
    country: str | None = None,
    dataset: str | None = None,
    rebuild: bool = False,
    project_by_event: bool = False,
) -> State[Any]:
    """Bring the warehouse up to date with the providers, the inbox and the given files.

    Args:
        paths: Files, folders and zips on the machine that runs the flow.
        offline: Ask no provider.
        country: The country of given files that do not name it.
        dataset: The dataset of given files that do not name it.
        rebuild: Start from an empty warehouse and the snapshots.
        project_by_event: Publish the fits, and leave the projections to the deployment that listens for them.
    """
    hints = Hints.of_user(country or None, dataset or None)
    with writing("refresh", rebuild=rebuild) as run:
        store, raw = SnapshotStore(run.home.snapshots), RawLayer(run.ledger)
        if not offline:
            _download(run, store)
        ingest(run, store, raw, [Path(path) for path in paths or ()], hints)
        observe(run, store, raw)
        run_stage(run, "fit", planned(run, FIT_PLANNERS))
        handed_over = follow_with_projections(run, by_event=project_by_event and not rebuild)
    if handed_over:
        announce_change(run.home)
    return verdict(run)


def _download(run: Run, store: SnapshotStore) -> None:
    from cohortflow.flows.download import download_all  # the clients are slow to import

    sources = download_all(run.home, run.settings, store)
    run.ledger.append("sources", pl.DataFrame(map(asdict, sources)).drop("outage", strict=False), replace=True)
    limit = timedelta(days=run.settings.operations.stale_after_days)
    run.state = {step: node for step, node in run.state.items() if node.stage != "download"}
    for source in (source for source in sources if not source.ok):
        serving = (
            f" Its snapshots of {source.last_success:%Y-%m-%d} serve, marked stale." if source.last_success else ""
        )
        message = f"{source.country}: {source.message}{serving}"
        if source.last_success:
            step = f"download {source.provider} {source.country}"
            run.put([Node(step, "download", source.country, None, "stale", source.message)])
        if source.outage and source.last_success and now() - source.last_success <= limit:
            log.warning(message)
            run.outages.append(message)
        else:
            run.fail(message)
