"""What stewards have decided. It lies with the snapshots, because a rebuild needs it to give the same numbers."""

import getpass
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, Field, ValidationError

from cohortflow.common.errors import CohortflowError
from cohortflow.common.files import write_atomically

DecisionKind = Literal["accept", "withdraw", "restore", "rollback", "resume"]


class Decision(BaseModel):
    decided_at: datetime
    kind: DecisionKind
    subject: str
    reason: str
    steward: str


class Hold(BaseModel):
    """A country stays as a rollback left it."""

    run_id: int
    state_id: str
    snapshots: list[str]
    settings_id: str


class Journal(BaseModel):
    """The decisions, and what follows from them."""

    decisions: list[Decision] = Field(default_factory=list)
    accepted: dict[str, str] = Field(default_factory=dict)  # the reason, by digest of the failed checks
    withdrawn: list[str] = Field(default_factory=list)  # snapshots
    holds: dict[str, Hold] = Field(default_factory=dict)  # by country
    last_good: dict[str, list[str]] = Field(default_factory=dict)  # by country, the snapshots that last passed
    inbox: dict[str, str] = Field(default_factory=dict)  # the snapshot last seen under each name

    @classmethod
    def load(cls, folder: Path) -> Self:
        """The journal in a snapshots folder."""
        path = folder / "journal.json"
        try:
            return cls.model_validate_json(path.read_bytes()) if path.exists() else cls()
        except ValidationError:
            raise CohortflowError(f"{path} is damaged. Restore it from a backup.") from None

    def save(self, folder: Path) -> None:
        """Write the journal, if it has changed."""
        if self != self.load(folder):
            write_atomically(folder / "journal.json", self.model_dump_json(indent=1).encode())

    def record(self, kind: DecisionKind, subject: str, reason: str) -> None:
        """Add a decision in the name of the user who is logged in."""
        try:
            steward = getpass.getuser()
        except (OSError, KeyError):  # a container's user may have no name
            steward = "unknown"
        self.decisions.append(
            Decision(decided_at=datetime.now(UTC), kind=kind, subject=subject, reason=reason, steward=steward)
        )
