"""Means and quantiles over paths."""

import numpy as np

from cohortflow.models.surface import Floats

QUANTILES = {"p025": 0.025, "p05": 0.05, "p10": 0.1, "p50": 0.5, "p90": 0.9, "p95": 0.95, "p975": 0.975}
STATISTICS = ("mean", *QUANTILES)

_LEVELS = np.array(list(QUANTILES.values()))
_CACHED_VALUES = 120_000  # so many are sorted at a time, while they are in the processor's cache


def summarise(paths: Floats) -> Floats:
    """The STATISTICS in place of the last axis. Quantiles are those of `np.quantile`, from one sort."""
    if paths.shape[-1] == 1:
        return np.repeat(paths, len(STATISTICS), axis=-1)
    return _of_sorted(np.sort(paths, axis=-1))


def summarise_by_age(persons: Floats) -> Floats:
    """The STATISTICS of women, men and both, as (3, age, statistic), from persons of shape (sex, age, path)."""
    ages, paths = persons.shape[1:]
    summary = np.empty((3, ages, len(STATISTICS)))
    block = max(1, _CACHED_VALUES // (3 * paths))
    scratch = np.empty((3, block, paths))
    for age in range(0, ages, block):
        groups = scratch[:, : ages - age]
        groups[:2] = persons[:, age : age + block]
        np.add(groups[0], groups[1], out=groups[2])
        groups.sort(axis=-1)
        summary[:, age : age + block] = _of_sorted(groups)
    return summary


def _of_sorted(ordered: Floats) -> Floats:
    paths = ordered.shape[-1]
    position = _LEVELS * (paths - 1)
    below, above = ordered[..., position.astype(int)], ordered[..., np.ceil(position).astype(int)]
    # Rounding in the sum could otherwise put the mean of equal paths beside their value.
    mean = np.minimum(np.maximum(ordered.sum(axis=-1, keepdims=True) / paths, ordered[..., :1]), ordered[..., -1:])
    return np.concatenate([mean, below + (above - below) * (position % 1)], axis=-1)
