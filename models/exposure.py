"""Person-years from January populations, by the HMD's Methods Protocol, version 6.

Arrays have the shape (age, year), on the ages 0 to 110+ and consecutive years.
"""

import calendar
from dataclasses import dataclass
from typing import Self

import numpy as np

from cohortflow.models.old_ages import AGES
from cohortflow.models.surface import Floats, Ints, ratio

_EVEN_MEAN, _EVEN_VARIANCE = 1 / 2, 1 / 12
_INFANTS_BORN_THAT_YEAR = 0.85  # of infant deaths; three quarters in the USA in 1933, seven eighths today


@dataclass(frozen=True)
class BirthTiming:
    """When in its year each cohort was born, as a fraction of the year, and how many it had."""

    mean: Floats
    variance: Floats
    births: Floats  # NaN where not known

    @classmethod
    def even(cls, years: int) -> Self:
        return cls(np.full(years, _EVEN_MEAN), np.full(years, _EVEN_VARIANCE), np.full(years, np.nan))

    @classmethod
    def from_months(cls, births: Floats, years: Ints) -> Self:
        """From births of shape (month, year), even within each month. A year that lacks a month counts as even."""
        days = np.array([[calendar.monthrange(year, month)[1] for year in years.tolist()] for month in range(1, 13)])
        end = days.cumsum(axis=0) / days.sum(axis=0)
        start = end - days / days.sum(axis=0)
        known = (births > 0).all(axis=0)
        total = np.where(known, births.sum(axis=0), np.nan)
        mean = (births * (start + end) / 2).sum(axis=0) / total
        square = (births * (start**2 + start * end + end**2) / 3).sum(axis=0) / total
        return cls(np.where(known, mean, _EVEN_MEAN), np.where(known, square - mean**2, _EVEN_VARIANCE), total)


def exposure(start: Floats, end: Floats, lower: Floats, upper: Floats, timing: BirthTiming) -> Floats:
    """Person-years from the populations on this and the next 1 January, and the deaths in the two Lexis triangles.

    With B and V the mean and variance of birth time in the younger cohort y = t - x and the older one o = y - 1,

        E = (1 - By) end + [(1 - By)/2 - Vy / (2 (1 - By))] lower + Bo start - [Bo/2 - Vo / (2 Bo)] upper.

    With even births this is (start + end)/2 + (lower - upper)/6. The open age takes the mean of the populations.
    """
    rest, spread_y = 1 - _by_cohort(timing.mean, 0, _EVEN_MEAN), _by_cohort(timing.variance, 0, _EVEN_VARIANCE)
    before, spread_o = _by_cohort(timing.mean, 1, _EVEN_MEAN), _by_cohort(timing.variance, 1, _EVEN_VARIANCE)
    # No more can die in the upper triangle than began the year; tables of different releases may say otherwise.
    excess = np.maximum(upper - np.maximum(start, 0), 0)
    lower, upper = lower + excess, upper - excess
    lived = (
        rest * end + (rest - spread_y / rest) / 2 * lower + before * start - (before - spread_o / before) / 2 * upper
    )
    lived[-1] = (start[-1] + end[-1]) / 2 + excess[-1] / 3
    return lived


def triangles(deaths: Floats) -> tuple[Floats, Floats]:
    """Lower and upper Lexis triangles where only their sum is known: halves, except for infants."""
    lower = np.where(AGES == 0, _INFANTS_BORN_THAT_YEAR, 0.5)[:, None] * deaths
    return lower, deaths - lower


def timing_correction(start: Floats, end: Floats, timing: BirthTiming) -> Floats:
    """The factor that corrects an exposure computed for even births (protocol v5; Cairns et al. 2016).

    It is ((1 - By) end + Bo start) / ((end + start)/2). Where the populations are not known, the two cohorts' births
    stand in for them, or else equal sizes. The terms in deaths are left out: they cancel to first order.
    """
    born = ratio(_by_cohort(timing.births, 1, np.nan), _by_cohort(timing.births, 0, np.nan))
    older = np.where((start > 0) & (end > 0), ratio(start, start + end), np.nan_to_num(born / (1 + born), nan=0.5))
    late_y, late_o = (_by_cohort(timing.mean, lag, _EVEN_MEAN) - _EVEN_MEAN for lag in (0, 1))
    factor: Floats = 1 + 2 * (older * late_o - (1 - older) * late_y)
    factor[-1] = 1
    return factor


def _by_cohort(series: Floats, lag: int, unknown: float) -> Floats:
    """At each age x and year t, the series' value in the year t - x - lag."""
    born = np.arange(series.size) - AGES[:, None] - lag
    return np.where(born >= 0, series[np.maximum(born, 0)], unknown)
