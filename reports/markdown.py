"""The pages that a run leaves in the Prefect UI."""

import re
from collections.abc import Mapping, Sequence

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
    ids = {name: f"n{number}" for number, name in enumerate(sorted(shown))}
    lines = ["flowchart LR", *(f"classDef {name} {style}" for name, style in _STYLES.items())]
    for step, identifier in ids.items():
        status = made[step].status if step in made else "current"
        style = {"current": "current", "accepted": "stale", "stale": "stale"}.get(status, "bad")
        lines.append(f'{identifier}["{_label(step if status == "current" else f"{step} ({status})")}"]:::{style}')
    drawn = [made[step] for step in ids if step in made]
    for node in drawn:
        arrow = "-.->" if node.stage == "data" else "-->"  # a check admits the data, but adds nothing to them
        lines += [f"{ids[step]} {arrow} {ids[node.step]}" for step in node.input_steps]
        for snapshot in _files_drawn(node, drawn):
            label = f"{_label(files.get(snapshot, ''))}<br/>{snapshot[:8]}"
            lines.append(f's{snapshot[:12]}["{label}"]:::file --> {ids[node.step]}')
    results = pl.DataFrame(
        [(n.step, n.status, n.result_id, ", ".join(s[:8] for s in n.snapshots), n.note) for n in nodes],
        schema=dict.fromkeys(["step", "status", "result_id", "snapshots behind it", "note"], pl.String),
        orient="row",
    )
    graph = "\n".join(lines)
    hint = "`cohortflow lineage RESULT_ID` gives a result's checks, settings and code version."
    return f"# Lineage of {markdown_text(title)}\n\n```mermaid\n{graph}\n```\n\n{table(results)}\n\n{hint}"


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
