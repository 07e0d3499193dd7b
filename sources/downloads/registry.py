"""The registry of clients. A new source is one client and one line here."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from cohortflow.settings.providers import Connection
from cohortflow.sources.downloads.client import Client
from cohortflow.sources.downloads.credentials import Lookup, find_credentials
from cohortflow.sources.downloads.genesis import GenesisClient
from cohortflow.sources.downloads.hfd import HfdClient
from cohortflow.sources.downloads.hmd import HmdClient
from cohortflow.sources.downloads.statbank import StatBankClient
from cohortflow.sources.downloads.transport import Transport
from cohortflow.sources.providers import PROVIDERS

CLIENTS: dict[str, type[Client]] = {
    "hmd": HmdClient,
    "hfd": HfdClient,
    "dst": StatBankClient,
    "destatis": GenesisClient,
}


@contextmanager
def connect(provider: str, connection: Connection, *lookups: Lookup) -> Iterator[Client]:
    """A session with a provider. Nothing is sent until a table is asked for."""
    credentials = find_credentials(PROVIDERS[provider], *lookups)
    with closing(Transport(connection)) as transport:
        yield CLIENTS[provider](transport, credentials)
