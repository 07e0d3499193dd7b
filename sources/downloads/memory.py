"""What a home remembers of earlier downloads. Losing it costs one download of each table."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import Self

from pydantic import BaseModel, Field, NaiveDatetime, ValidationError

from cohortflow.common.files import write_atomically

# No provider promises that every correction moves its change marker.
TOKEN_LIFE = timedelta(days=7)


class LastDownload(BaseModel, frozen=True):
    """The last time that a table was fetched in full."""

    at: NaiveDatetime  # UTC
    token: str
    rows: str  # a digest of what was read in it
    snapshot: str  # the SHA-256 of the snapshot that holds those rows

    def token_at(self, now: datetime) -> str:
        """The change token while it is trusted."""
        return self.token if timedelta(0) <= now - self.at < TOKEN_LIFE else ""


class CountryMemory(BaseModel):
    """One country at one provider."""

    last_success: NaiveDatetime | None = None
    tables: dict[str, LastDownload] = Field(default_factory=dict)


class Memory(BaseModel):
    """One provider. Each has its own file, since providers are called side by side."""

    countries: dict[str, CountryMemory] = Field(default_factory=dict)

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            return cls.model_validate_json(path.read_bytes())
        except (FileNotFoundError, ValidationError):
            return cls()

    def save(self, path: Path) -> None:
        write_atomically(path, self.model_dump_json(indent=1).encode())
