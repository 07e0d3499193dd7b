"""Scaled normal and skew-normal curves of fertility by age: f(x) = TFR × density(x + 1/2).

The skew-normal (Azzalini 1985) is given by its mean, standard deviation and skewness, so that each can follow an
assumption path of its own. Skewness 0 is the normal curve.
"""

from dataclasses import dataclass

import numpy as np

from cohortflow.models.errors import ModelError, TooLittleDataError
from cohortflow.models.fertility_schedule import age_deviation, mean_age
from cohortflow.models.surface import ByYear, Floats, Ints, Surface

MOST_SKEWNESS = 0.99  # no skew-normal has more than 0.9953


@dataclass(frozen=True)
class FertilityCurves:
    """A curve for each year. All parameters are NaN in a year without one."""

    years: Ints
    tfr: ByYear
    mean_age: ByYear
    sd: ByYear
    skewness: ByYear

    def rates(self, ages: Ints) -> Surface:
        """The curves at the given ages."""
        return Surface(ages, self.years, curve_rates(ages, self.tfr, self.mean_age, self.sd, self.skewness))


def curve_rates(
    ages: Ints, tfr: Floats | float, mean_age: Floats | float, sd: Floats | float, skewness: Floats | float = 0.0
) -> Floats:
    """Rates of shape (age, ...) that sum to `tfr` over `ages`. The parameters broadcast against each other."""
    from scipy.special import log_ndtr

    tfr, mean_age, sd, skewness = np.broadcast_arrays(tfr, mean_age, sd, skewness)
    if np.any(sd <= 0) or np.any(np.abs(skewness) > MOST_SKEWNESS):
        raise ModelError(f"A fertility curve needs a positive deviation and a skewness within ±{MOST_SKEWNESS}.")
    offset = np.cbrt(2 * skewness / (4 - np.pi))  # (mean - location) / sd
    scale = np.sqrt(1 + offset**2)  # in units of sd
    delta = np.sqrt(np.pi / 2) * offset / scale
    z = (np.subtract.outer(ages + 0.5, mean_age) / sd + offset) / scale
    log_density = log_ndtr(z * delta / np.sqrt(1 - delta**2)) - z**2 / 2
    density = np.exp(log_density - log_density.max(axis=0))
    return np.asarray(tfr * density / density.sum(axis=0))


def fit_curves(rates: Surface, *, skewed: bool) -> FertilityCurves:
    """Curves with each year's observed TFR, mean age and deviation, and if `skewed` the skewness of least squares."""
    usable = (rates.values > 0).sum(axis=0) >= 3
    if not usable.any():
        raise TooLittleDataError("A fertility curve needs a year with births at three ages.")
    ages, values = rates.ages, np.where(usable, rates.values, np.nan)
    moments = values.sum(axis=0), mean_age(ages, values), age_deviation(ages, values)
    best, reach = np.zeros(rates.years.size), MOST_SKEWNESS
    while skewed and reach > 1e-5:  # all years at once, on a grid that closes in on each one's best point
        tried = np.clip(best + reach * np.linspace(-1, 1, 9)[:, None], -MOST_SKEWNESS, MOST_SKEWNESS)
        squares = ((curve_rates(ages, *moments, tried) - values[:, None]) ** 2).sum(axis=0)
        best, reach = tried[squares.argmin(axis=0), np.arange(best.size)], reach / 4
    return FertilityCurves(rates.years, *moments, np.where(usable, best, np.nan))
