"""The main flow: download, ingest, check, fit, project, publish."""

import logging
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path
from typing import Any

import polars as pl
from prefect import State, flow

from cohortflow.flows.download import download_all
from cohortflow.flows.ingest import ingest
from cohortflow.flows.observe import observe
from cohortflow.flows.project import project, projections_due
from cohortflow.flows.run import Run, now
from cohortflow.flows.stage import planned, run_stage
from cohortflow.flows.writing import verdict, writing
from cohortflow.sources.snapshots import SnapshotStore
from cohortflow.sql.raw import RawLayer
from cohortflow.steps.plans import FIT_PLANNERS
from cohortflow.transforms.readers.document import Hints

log = logging.getLogger(__name__)


@flow(name="refresh")
def refresh(
    paths: list[str] | None = None,
    offline: bool = False,
    country: str | None = None,
    dataset: str | None = None,
    rebuild: bool = False,
) -> State[Any]:
    """Bring the warehouse up to date with the providers, the inbox and the given files.

    Args:
        paths: Files, folders and zips on the machine that runs the flow.
        offline: Ask no provider.
        country: The country of given files that do not name it.
        dataset: The dataset of given files that do not name it.
        rebuild: Start from an empty warehouse and the snapshots.
    """
    with writing("refresh", rebuild=rebuild) as run:
        store, raw = SnapshotStore(run.home.snapshots), RawLayer(run.ledger)
        if not offline:
            _download(run, store)
        ingest(run, store, raw, [Path(path) for path in paths or ()], Hints(country, dataset))
        observe(run, store, raw)
        run_stage(run, "fit", planned(run, FIT_PLANNERS))
        if projections_due(run):
            project(wait_for=list(run.after(run.state)), return_state=True).result(raise_on_failure=False)
    return verdict(run)


def _download(run: Run, store: SnapshotStore) -> None:
    sources = download_all(run.home, run.settings, store)
    run.ledger.append("sources", pl.DataFrame(map(asdict, sources)).drop("outage", strict=False), replace=True)
    limit = timedelta(days=run.settings.operations.stale_after_days)
    for source in (source for source in sources if not source.ok):
        serving = f" Its snapshots of {source.last_success:%Y-%m-%d} serve, marked stale." if source.last_success else ""
        message = f"{source.country}: {source.message}{serving}"
        if source.outage and source.last_success and now() - source.last_success <= limit:
            log.warning(message)
            run.outages.append(message)
        else:
            run.fail(message)
