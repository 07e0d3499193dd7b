"""Errors that a user can mend. The command prints their message and no traceback."""

from cohortflow.models.errors import CohortflowError

__all__ = ["CohortflowError", "MissingInputError", "ReadError", "UnsuitableFileError", "UsageError"]


class UsageError(CohortflowError):
    """The command was called wrongly (exit status 2)."""


class ReadError(CohortflowError):
    """A file is damaged, ambiguous or past a limit."""


class UnsuitableFileError(ReadError):
    """A sound file that holds no national period data: an unrelated table, a cohort table or a subgroup.

    Inside a folder or a zip it is passed over with a note; named on its own it is refused.
    """


class MissingInputError(CohortflowError):
    """A country's data do not allow a step. That is no failure: `status` shows the message."""
