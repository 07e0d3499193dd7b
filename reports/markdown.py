"""The pages that a run leaves in the Prefect UI."""

import re
from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from cohortflow.common.text import markdown_text, number_text
from cohortflow.sql.ledger import Node

_MOST_ROWS = 40
_STYLES = {
    "file": "fill:#e8eef7,stroke:#0072b2,color:#111",
    "current": "fill:#e6f4ef,stroke:#009e73,color:#111",
    "stale": "fill:#fdf3dc,stroke:#e69f00,color:#111",
    "bad": "fill:#fbe5d9,stroke:#d55e00,color:#111",
}
_CHANGES = {
    "cells": "Cells that were revised or added",
    "projections": "How the baseline moved",
    "moves": "Why the population moved",
    "coefficients": "Coefficients that moved",
}


def table(frame: pl.DataFrame) -> str:
    """The first rows of a frame."""
    rule = ["---:" if kind.is_numeric() else "---" for kind in frame.dtypes]
    rows = [[_cell(value) for value in row] for row in frame.head(_MOST_ROWS).rows()]
    more = f"\n\n{frame.height - _MOST_ROWS:,} more rows are in the warehouse." if frame.height > _MOST_ROWS else ""
    return "\n".join(f"| {' | '.join(row)} |" for row in ([_cell(name) for name in frame.columns], rule, *rows)) + more


def _cell(value: object) -> str:
    if isinstance(value, float):
        return number_text(value)
    return "" if value is None else markdown_text(str(value))


def lineage_page(title: str, nodes: Sequence[Node], files: Mapping[str, str]) -> str:
    """A Mermaid graph from the files to the projections, and a table of every result."""
    made = {node.step: node for node in nodes if node.result_id and node.status != "missing"}
    shown = {step for step, node in made.items() if node.stage == "check" or step.startswith("project ")}
    if len(shown) < 2:  # with nothing projected, show what there is
        shown = set(made)
    while behind := {step for name in shown if name in made for step in made[name].input_steps} - shown:
        shown |= behind
    graph = "\n".join(_mermaid({step: made.get(step) for step in sorted(shown)}, files))
    results = pl.DataFrame(
        [(n.step, n.status, n.result_id, ", ".join(s[:8] for s in n.snapshots), n.note) for n in nodes],
        schema=dict.fromkeys(["step", "status", "result_id", "snapshots behind it", "note"], pl.String),
        orient="row",
    )
    hint = "`cohortflow lineage RESULT_ID` gives a result's checks, settings and code version."
    return f"# Lineage of {markdown_text(title)}\n\n```mermaid\n{graph}\n```\n\n{table(results)}\n\n{hint}"


def _mermaid(steps: Mapping[str, Node | None], files: Mapping[str, str]) -> Iterator[str]:
    """The sexes of a fit share a box, and an arrow that a longer way implies is left out. None is another country's."""
    drawn = [node for node in steps.values() if node]
    boxes = {step: re.sub(" (fe)?male$", "", step) for step in steps}
    ids = {box: f"n{number}" for number, box in enumerate(dict.fromkeys(boxes.values()))}
    troubled = {boxes[node.step]: node.status for node in drawn if node.status != "current"}
    yield from ("flowchart LR", *(f"classDef {name} {style}" for name, style in _STYLES.items()))
    for box, identifier in ids.items():
        status = troubled.get(box)
        style = "current" if status is None else "stale" if status in ("accepted", "stale") else "bad"
        yield f'{identifier}["{_label(f"{box} ({status})" if status else box)}"]:::{style}'
    reads: dict[str, set[str]] = {box: set() for box in ids}
    for node in drawn:
        reads[boxes[node.step]] |= {boxes[step] for step in node.input_steps}
        for snapshot in _files_drawn(node, drawn):
            label = f"{_label(files.get(snapshot, ''))}<br/>{snapshot[:8]}"
            yield f's{snapshot[:12]}["{label}"]:::file --> {ids[boxes[node.step]]}'
    for box, direct in reads.items():
        for read in sorted(direct.difference(*(reads[other] for other in direct))):
            arrow = "-.->" if read.startswith("check ") else "-->"  # a check admits the data, but adds nothing to them
            yield f"{ids[read]} {arrow} {ids[box]}"


def _files_drawn(node: Node, drawn: Sequence[Node]) -> list[str]:
    """A table's own files; and for a failed check, those that it keeps out."""
    used = {snapshot for other in drawn if other.stage == "data" for snapshot in other.snapshots}
    if node.stage == "check" and node.status != "current":
        return [snapshot for snapshot in node.snapshots if snapshot not in used]
    return list(node.snapshots) if node.stage == "data" else []


def _label(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9 ./()-]", lambda sign: f"#{ord(sign[0])};", text[-70:])


def checks_page(title: str, checks: pl.DataFrame, cells: pl.DataFrame) -> str:
    """The checks that failed, each with its cells, then those that passed."""
    failed = checks.filter(~pl.col("success")).sort("severity", maintain_order=True)
    parts = [f"# Checks of {markdown_text(title)}", f"{checks.height - failed.height} of {checks.height} passed."]
    for check in failed.iter_rows(named=True):
        own = cells.filter(dataset=check["dataset"], expectation=check["expectation"]).drop("dataset", "expectation")
        heading = markdown_text(f"{check['severity'].capitalize()}: {check['expectation']} ({check['dataset']})")
        filled = own.select(column.name for column in own if column.null_count() < own.height)
        parts += [f"## {heading}", markdown_text(check["detail"]), table(filled.head(10)) if own.height else ""]
    passed = checks.filter("success").group_by("expectation", "severity", maintain_order=True)
    return "\n\n".join([*parts, "## Passed", table(passed.agg(pl.col("dataset").str.join(", ")))])


def changes_page(title: str, runs: tuple[int, int], found: Mapping[str, pl.DataFrame], causes: Sequence[str]) -> str:
    """What changed between two runs, and why."""
    parts = [f"# What changed for {markdown_text(title)}", f"Run {runs[1]} against run {runs[0]}."]
    parts.append("\n".join(f"- {markdown_text(cause)}" for cause in causes))
    for name, heading in _CHANGES.items():
        parts += [f"## {heading}", table(found[name]) if found[name].height else "None."]
    macros = ", ".join(f"`changed_{name}({runs[0]}, {runs[1]})`" for name in ("cells", "coefficients", "projections"))
    return "\n\n".join([*parts, f"Every row is in {macros} and `population_moves`."])


def run_page(run_id: int, changed: Sequence[str], problems: Sequence[str], links: Mapping[str, str]) -> str:
    """A run at a glance."""
    parts = [
        f"# Run {run_id}",
        f"Changed: {', '.join(map(markdown_text, changed))}." if changed else "Nothing changed.",
    ]
    if problems:
        parts += ["## Problems", "\n".join(f"- {markdown_text(problem)}" for problem in problems)]
    return "\n\n".join([*parts, "\n".join(f"- [{name}]({address})" for name, address in links.items())])
