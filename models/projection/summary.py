"""Means and quantiles over paths."""

import numpy as np

from cohortflow.models.surface import Floats

QUANTILES = {"p025": 0.025, "p05": 0.05, "p10": 0.1, "p50": 0.5, "p90": 0.9, "p95": 0.95, "p975": 0.975}
STATISTICS = ("mean", *QUANTILES)


def summarise(paths: Floats) -> Floats:
    """The STATISTICS in place of the last axis. Quantiles are those of `np.quantile`, from one sort."""
    ordered = np.sort(paths, axis=-1)
    position = np.array(list(QUANTILES.values())) * (paths.shape[-1] - 1)
    below, above = ordered[..., np.floor(position).astype(int)], ordered[..., np.ceil(position).astype(int)]
    # Rounding in the sum could otherwise put the mean of equal paths beside their value.
    mean = np.clip(ordered.mean(axis=-1, keepdims=True), ordered[..., :1], ordered[..., -1:])
    return np.concatenate([mean, below + (above - below) * (position % 1)], axis=-1)


def summarise_by_age(persons: Floats) -> Floats:
    """The STATISTICS of women, men and both, as (3, age, statistic), from persons of shape (sex, age, path)."""
    ages, paths = persons.shape[1:]
    summary = np.empty((3, ages, len(STATISTICS)))
    block = max(1, 80_000 // paths)  # so many ages are sorted while they are in the processor's cache
    for rows in (slice(age, age + block) for age in range(0, ages, block)):
        women, men = persons[:, rows]
        summary[:, rows] = summarise(np.stack([women, men, women + men]))
    return summary
