"""Running steps in this process, with no warehouse and no Prefect."""

from collections.abc import Iterable, Mapping
from typing import Any

from cohortflow.common.errors import MissingInputError
from cohortflow.steps.step import Step, Tables, in_waves


def run_locally(steps: Iterable[Step], known: Mapping[str, Tables]) -> tuple[dict[str, Tables], dict[str, str]]:
    """The results by step name, `known` ones included, and for each step left out the reason."""
    results, left_out = dict(known), {}
    for step in (step for wave in in_waves(steps) for step in wave):
        arguments = local_arguments(step, results)
        if lacking := [need.step for name, need in step.needs.items() if arguments[name] is None and not need.optional]:
            left_out[step.name] = f"it needs {lacking[0]}"
            continue
        try:
            results[step.name] = step.function(**arguments)
        except MissingInputError as error:
            left_out[step.name] = str(error)
    return results, left_out


def local_arguments(step: Step, results: Mapping[str, Tables]) -> dict[str, Any]:
    """What a step is called with, given results by step name. A table that is absent or has no rows is None."""
    found = {name: results.get(need.step, {}).get(need.table) for name, need in step.needs.items()}
    frames = {name: frame if frame is not None and frame.height else None for name, frame in found.items()}
    return {**frames, **step.options}


def as_observed(country: str, tables: Tables) -> dict[str, Tables]:
    """Harmonised tables under the names by which steps need them."""
    return {f"{name} {country}": {name: frame} for name, frame in tables.items()}
