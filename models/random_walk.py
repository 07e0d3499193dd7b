"""A random walk with drift: k(t) = k(t-1) + drift + sigma e(t), with e standard normal."""

from dataclasses import dataclass

import numpy as np

from cohortflow.models.errors import TooLittleDataError
from cohortflow.models.surface import Floats


@dataclass(frozen=True)
class RandomWalk:
    """The yearly drift, the standard deviation of a year's shock, and the standard error of the drift."""

    drift: float
    sigma: float
    drift_error: float


def fit_random_walk(index: Floats) -> RandomWalk:
    """The walk of a yearly series in which NaN marks a missing year (Li, Lee and Tuljapurkar 2004).

    A step over g years has mean g drift and variance g sigma², so the drift depends on the two ends alone.
    """
    known = np.flatnonzero(np.isfinite(index))
    if known.size < 3:
        raise TooLittleDataError(f"A random walk needs 3 years of data, and there are {known.size}.")
    gaps, steps = np.diff(known), np.diff(index[known])
    drift = steps.sum() / gaps.sum()
    sigma = np.sqrt(((steps - drift * gaps) ** 2 / gaps).sum() / (steps.size - 1))
    return RandomWalk(float(drift), float(sigma), float(sigma / np.sqrt(gaps.sum())))
