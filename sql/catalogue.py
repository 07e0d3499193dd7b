"""The views that a warehouse has, and the rows of one that a user selects."""

from dataclasses import dataclass, field

import duckdb

from cohortflow.common.countries import as_code
from cohortflow.common.errors import UsageError
from cohortflow.common.text import nearest
from cohortflow.sql.statements import query
from cohortflow.sql.warehouse import Connection


@dataclass(frozen=True)
class View:
    comment: str
    columns: dict[str, tuple[str, str]] = field(default_factory=dict)  # each one's type and comment


@dataclass(frozen=True)
class Selection:
    """Which rows are wanted. None means all countries, all scenarios and the latest run."""

    country: str | None = None
    scenario: str | None = None
    run: int | None = None


def views(connection: Connection) -> dict[str, View]:
    """The views of schema `main`, by name."""
    found: dict[str, View] = {}
    for view, comment, column, kind, note in connection.execute(query("catalogue.columns")).fetchall():
        found.setdefault(view, View(comment or "")).columns[column] = (kind, note or "")
    return found


def resolved(connection: Connection, selection: Selection) -> Selection:
    """The selection with its run's number and its country's code. A name that selects nothing is refused."""
    runs = [run for (run,) in connection.execute(query("catalogue.runs")).fetchall()]
    run = runs[-1] if selection.run is None else selection.run
    if run not in runs:
        raise UsageError(f"There is no run {run!r}. The latest is {runs[-1]}, and the view `runs` lists those kept.")
    country = selection.country and (as_code(selection.country) or selection.country)
    for kind, statement, name in (("country", "countries", country), ("scenario", "scenarios", selection.scenario)):
        if name is not None:
            known = [value for (value,) in connection.execute(query(f"catalogue.{statement}"), [run]).fetchall()]
            if name not in known:
                raise UsageError(f"Run {run} has no {kind} `{name}`. {nearest(name, known) if known else ''}".strip())
    return Selection(country, selection.scenario, run)


def select(connection: Connection, name: str, selection: Selection) -> duckdb.DuckDBPyRelation:
    """The selected rows of a view, sorted by its columns."""
    known = views(connection)
    if name not in known:
        raise UsageError(f"There is no view `{name}`. {nearest(name, list(known))}")
    chosen = resolved(connection, selection)
    rows = connection.view(name) if selection.run is None else connection.table_function("as_of", [name, chosen.run])
    for column, value in (("country", chosen.country), ("scenario", chosen.scenario)):
        if value is not None:
            if column not in known[name].columns:
                raise UsageError(f"The view `{name}` has no column `{column}` to select by.")
            rows = rows.filter(duckdb.ColumnExpression(column) == duckdb.ConstantExpression(value))
    return rows.order("ALL")
