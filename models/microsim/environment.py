"""Environment noise, and the share of an outcome's variance that it causes."""

from dataclasses import dataclass

import numpy as np

from cohortflow.models.microsim.population import Rate
from cohortflow.models.surface import Floats

_ROUNDING = 1e-9  # relative spread of equal solutions


def lee_carter_factor(ages: Floats, loadings: Floats, steps: Floats) -> Rate:
    """exp(b(x) k(t)), constant within each year, where k starts at 0 and takes one of `steps` each new year."""
    index = np.concatenate([[0.0], np.cumsum(steps)])
    logs = np.minimum(np.outer(index, loadings), 100)  # no overflow; a rate that high is refused later
    return Rate.table(np.exp(logs), ages, np.arange(index.size))


@dataclass(frozen=True)
class VarianceSplit:
    """Var Y = E Var(Y | environment) + Var E(Y | environment)."""

    idiosyncratic: Floats
    systematic: Floats

    def break_even_size(self, size: float) -> Floats:
        """The size at which the parts are equal, given the one simulated; NaN without a systematic part.

        Lives are independent given the environment, so the ratio of the first part to the second falls as 1 / size.
        """
        return size * self.idiosyncratic / np.where(self.systematic > 0, self.systematic, np.nan)


def split_variance(simulated: Floats, expected: Floats) -> VarianceSplit:
    """From two or more replicates along the first axis, and the equations' solution in the environment of each."""
    spread = expected.std(axis=0, ddof=1)
    spread = np.where(spread <= _ROUNDING * np.abs(expected).max(axis=0), 0, spread)
    return VarianceSplit(((simulated - expected) ** 2).mean(axis=0), spread**2)
