"""Running a flow once, from a command."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from cohortflow.common.home import Home
from cohortflow.flows.lock import home_lock
from cohortflow.flows.server import configure, own_server, running_server
from cohortflow.settings.root import load_settings
from cohortflow.sql.warehouse import refuse_newer


@contextmanager
def connected(home: Home) -> Iterator[None]:
    """Point Prefect at the running server, or else at a passing one on the same history. Import flows inside."""
    load_settings(home.settings)  # a mistake in them need not wait for a server
    refuse_newer(home.warehouse)
    configure(home)
    with home_lock(home):  # taken first, so that two passing servers never share the history
        if api := running_server(home):
            os.environ["PREFECT_API_URL"] = api
            yield
            return
        with own_server(home) as server:
            os.environ["PREFECT_API_URL"] = server.api
            import_module("cohortflow.flows.refresh")  # while the server starts
            server.wait_until_ready()
            try:
                yield
            finally:
                _wait_until_recorded()


def _wait_until_recorded() -> None:
    """Task runs reach the history as events, in order. So once a last event is there, the server may stop."""
    from prefect import get_client
    from prefect.events import emit_event
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    marker = emit_event("cohortflow.command.ended", {"prefect.resource.id": "cohortflow.command"})
    APILogWorker.drain_all()
    EventsWorker.drain_all()
    with get_client(sync_client=True) as client:
        stored = {"filter": {"id": {"id": [str(marker.id)] if marker else []}}, "limit": 1}
        unfinished = {"task_runs": {"state": {"type": {"any_": ["PENDING", "RUNNING"]}}}}
        deadline = time.monotonic() + 60
        while not client.request("POST", "/events/filter", json=stored).json()["total"] and time.monotonic() < deadline:
            time.sleep(0.1)
        deadline = time.monotonic() + 3  # those of a killed run stay unfinished
        time.sleep(0.5)
        while client.request("POST", "/task_runs/count", json=unfinished).json() and time.monotonic() < deadline:
            time.sleep(0.2)
