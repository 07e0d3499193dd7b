"""What a step returned, made ready for storing."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cohortflow.common.digests import frame_digest
from cohortflow.common.errors import CohortflowError, MissingInputError
from cohortflow.sql.schema import result_tables
from cohortflow.steps.step import Tables


@dataclass(frozen=True)
class Output:
    """The tables that have rows, with their digests; or why there are none."""

    tables: Tables
    digests: dict[str, str]
    left_out: str | None = None


def as_output(tables: Tables) -> Output:
    """Refuse what the warehouse must not hold: unknown columns, missing keys, NaN and infinity."""
    tables = {name: frame for name, frame in tables.items() if frame.height}
    for name, frame in tables.items():
        columns = result_tables()[name].columns
        faults = [f"has no column {column}" for column in frame.columns if column not in columns]
        faults += [
            f"lacks values of {column.name}"
            for column in columns.values()
            if column.required
            and (frame[column.name].has_nulls() if column.name in frame else column.name not in ("country", "fit_id"))
        ]
        faults += [f"has a {s.name} that is no number" for s in frame if s.dtype.is_float() and not s.is_finite().all()]
        if faults:
            raise CohortflowError(f"The result was not stored, because its table {name} {faults[0]}.")
    return Output(tables, {name: frame_digest(frame) for name, frame in tables.items()})


def compute(function: Callable[..., Tables], arguments: dict[str, Any]) -> Output:
    """Call a step's function."""
    try:
        return as_output(function(**arguments))
    except MissingInputError as error:
        return Output({}, {}, str(error))
