"""Downloading the configured providers into the snapshot store."""

import logging
import os

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import ThreadPoolTaskRunner

from cohortflow.common.home import Home
from cohortflow.flows.credentials import secret_block
from cohortflow.flows.progress import counted
from cohortflow.settings.root import Settings
from cohortflow.sources.downloads.collect import SourceState, collect
from cohortflow.sources.providers import PROVIDERS, countries_by_provider
from cohortflow.sources.snapshots import SnapshotStore
from cohortflow.transforms.extract import Provider


def download_all(home: Home, settings: Settings, store: SnapshotStore) -> list[SourceState]:
    """Add what has changed to the store. Its tasks write to the home, so they run in this process, never on Dask."""
    wanted = countries_by_provider(settings)
    runner: ThreadPoolTaskRunner[list[SourceState]] = ThreadPoolTaskRunner(max_workers=len(PROVIDERS))
    with runner:
        futures = [
            runner.submit(
                _download.with_options(task_run_name=f"download {PROVIDERS[provider].name}"),
                {"provider": provider, "countries": countries, "home": home, "settings": settings, "store": store},
            )
            for provider, countries in wanted.items()
        ]
        return [state for future in counted("download", iter(futures), futures) for state in future.result()]


@task(name="download", cache_policy=NO_CACHE, persist_result=False)
def _download(
    provider: Provider, countries: list[str], home: Home, settings: Settings, store: SnapshotStore
) -> list[SourceState]:
    """Credentials are looked up inside the task, so that they are no parameter of it."""
    connection = settings.providers.of(provider)
    states = collect(provider, countries, connection, (os.environ.get, secret_block), store, home.downloads)
    for state in states:
        get_run_logger().log(logging.INFO if state.ok else logging.WARNING, "%s: %s", state.country, state.message)
    return states
