"""Running steps in this process, with no warehouse and no Prefect."""

from collections.abc import Iterable, Mapping

from cohortflow.common.digests import frame_digest
from cohortflow.common.errors import MissingInputError
from cohortflow.steps.step import Step, Tables, in_waves


def run_locally(steps: Iterable[Step], known: Mapping[str, Tables]) -> tuple[dict[str, Tables], dict[str, str]]:
    """The results by step name, `known` ones included, and for each step left out the reason."""
    results, left_out = dict(known), {}
    for step in (step for wave in in_waves(steps) for step in wave):
        found = {name: results.get(need.step, {}).get(need.table) for name, need in step.needs.items()}
        frames = {name: frame for name, frame in found.items() if frame is not None and frame.height}
        if lacking := [need.step for name, need in step.needs.items() if name not in frames and not need.optional]:
            left_out[step.name] = f"it needs {lacking[0]}"
            continue
        digests = {name: frame_digest(frame) for name, frame in frames.items() if step.seed is not None}
        try:
            results[step.name] = step.function(**step.arguments(dict.fromkeys(found) | frames, digests))
        except MissingInputError as error:
            left_out[step.name] = str(error)
    return results, left_out


def as_observed(country: str, tables: Tables) -> dict[str, Tables]:
    """Harmonised tables under the names by which steps need them."""
    return {f"{name} {country}": {name: frame} for name, frame in tables.items()}
