"""`cohortflow lineage`."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated

import typer

from cohortflow.cli.options import DEFAULT_HOME, HomeOption, open_home
from cohortflow.cli.terminal import print_table
from cohortflow.common.errors import CohortflowError
from cohortflow.common.text import terminal_text

Inputs = dict[str, list[tuple[str, str]]]  # id and name of what each result read


def lineage(
    what: Annotated[str, typer.Argument(help="A result_id or fit_id, a step, or a country. By default all.")] = "",
    run: Annotated[int | None, typer.Option(metavar="N", help="As of this run.")] = None,
    home: HomeOption = DEFAULT_HOME,
) -> None:
    """Show where a result came from: its fits, checks, snapshots, settings and code."""
    from cohortflow.sql.statements import query
    from cohortflow.sql.warehouse import reading

    with reading(open_home(home).warehouse) as warehouse:
        latest = warehouse.execute(query("summary.last_run")).fetchall()[0][0]
        run = run or warehouse.execute(query("lineage.last_run_with"), [what]).fetchall()[0][0] or latest
        targets = warehouse.execute(query("lineage.targets"), {"what": what, "run": run}).fetchall()
        edges = warehouse.execute(query("lineage.edges"), [run]).fetchall()
        checks = {row[0]: row[1:] for row in warehouse.execute(query("lineage.checks")).fetchall()}
        files = {row[0]: row for row in warehouse.execute(query("lineage.snapshots")).fetchall()}
    if not targets:
        raise CohortflowError(f"Run {run} has no result, step or country `{what}`. The view `results` lists them.")
    inputs: dict[str, Inputs] = {"result": defaultdict(list), "snapshot": defaultdict(list)}
    for result_id, kind, input_id, name in edges:
        inputs[kind][result_id].append((input_id, name))
    for step, result_id, status, note, computed, code, settings in targets:
        tree = list(_tree(inputs["result"], result_id, 1, set()))
        lines = [f"{step}  {result_id}  {status} as of run {run}{f': {note}' if note else ''}"]
        lines += [f"Computed in run {computed} by Cohortflow {code}", f"Settings: {settings}", "", "Inputs"]
        lines += [f"{'  ' * depth}{name}  {identifier}" for depth, identifier, name in tree]
        for identifier, name in [(result_id, step), *(entry[1:] for entry in tree)]:
            if identifier in checks:
                count, passed, failures = checks[identifier]
                lines += ["", f"{name}: {passed} of {count} passed", *(f"  {failure}" for failure in failures)]
        print(*map(terminal_text, lines), "", sep="\n")
        rows = [files[identifier] for identifier, _ in inputs["snapshot"][result_id]]
        print_table(("snapshot", "name", "source", "retrieved", "origin"), rows)
        print()


def _tree(inputs: Inputs, result_id: str, depth: int, seen: set[str]) -> Iterator[tuple[int, str, str]]:
    """Each result behind one, at the first place where it is met."""
    for identifier, name in inputs[result_id]:
        if identifier not in seen:
            seen.add(identifier)
            yield depth, identifier, name
            yield from _tree(inputs, identifier, depth + 1, seen)
