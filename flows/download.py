"""Downloading the configured providers into the snapshot store."""

from dataclasses import dataclass
from datetime import datetime

from cohortflow.common.home import Home
from cohortflow.settings.root import Settings
from cohortflow.sources.snapshots import SnapshotStore


@dataclass(frozen=True)
class SourceState:
    """How one provider answered for one country."""

    provider: str
    country: str
    ok: bool
    message: str  # what went wrong, and the mend
    last_success: datetime | None  # UTC, without a zone
    outage: bool = False  # it may pass by itself, unlike a wrong password or a changed format


def download_all(home: Home, settings: Settings, store: SnapshotStore) -> list[SourceState]:
    """Add what has changed to the store. Its tasks write to the home, so they run in this process, never on Dask."""
    return []
