"""Period and cohort life expectancy on every path, equal to those of `life_table` but without its columns.

A cohort aged x in year t meets m(x, t), m(x+1, t+1) and so on to the open interval.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from cohortflow.models.life_table import infant_ax
from cohortflow.models.projection.engine import Change, on_every_path
from cohortflow.models.surface import Floats, Ints


def period_expectancy(rates: Floats, sex: str, first_age: int, ages: Sequence[int]) -> Floats:
    """e(x) at `ages`, of shape (age, path), from rates of shape (age, path) that begin at `first_age`."""
    from cohortflow.models.projection import kernels

    found = np.empty((len(ages), rates.shape[1]))
    rows = np.array(ages, dtype=np.int64) - first_age
    kernels.period_expectancy(rates, _first_ax(rates, sex, first_age), rows, np.empty(rates.shape[1]), found)
    return found


def both_sexes(rates: Floats, change: Change | None, shares_at_birth: Floats) -> Floats:
    """Death rates of women and men together, weighted by the population, or without one by the life tables'."""
    from cohortflow.models.projection import kernels

    pooled = np.empty(rates.shape[1:])
    if change:
        kernels.pool_sexes(rates, change.start, change.end, pooled)
    else:
        mean = rates.mean(axis=-1, keepdims=True)
        stationary = shares_at_birth[:, None, None] * np.exp(mean / 2 - mean.cumsum(axis=1))
        weights = on_every_path(stationary, rates.shape[-1])
        kernels.pool_sexes(rates, weights, weights, pooled)
    return pooled


class Cohorts:
    """The cohorts of one sex, each followed from the year in which it has a given age until it has died out."""

    def __init__(self, sex: str, age: int, ages_left: int) -> None:
        self._sex, self._age = sex, age
        self._alive, self._lived = np.full((2, ages_left, 1), np.nan)

    def live_through(self, year: int, rates: Floats, last_entry: int) -> Floats:
        """Takes the next year's rates, of shape (age, path), and gives the life expectancy of the oldest cohort.

        That is the one that reaches the open interval in this year. It is NaN unless all its rates were given.
        Cohorts that have the age after the year `last_entry` are not followed.
        """
        from cohortflow.models.projection import kernels

        ages_left, paths = len(self._alive), rates.shape[1]
        self._alive, self._lived = on_every_path(self._alive, paths), on_every_path(self._lived, paths)
        self._alive[-year % ages_left], self._lived[-year % ages_left] = 1, 0
        skipped = max(year - last_entry, 0)
        rates = rates[skipped - ages_left :]
        a0 = _first_ax(rates, self._sex, self._age + skipped)
        kernels.follow_cohorts(rates, a0, year - skipped, self._alive, self._lived)
        return np.array(self._lived[(ages_left - 1 - year) % ages_left])


def cohort_rates(by_year: Mapping[int, Floats], first_age: int) -> tuple[Ints, Floats]:
    """Years of birth and their rates as (sex, age, cohort), from each year's as (sex, age). NaN marks an unknown one.

    They run from the oldest cohort alive in the first year to the one that dies out in the last.
    """
    missing = np.full_like(by_year[max(by_year)], np.nan)
    rows = np.arange(missing.shape[1])
    years = np.arange(min(by_year) - rows[-1], max(by_year) + 1)
    period = np.stack([by_year.get(year, missing) for year in years.tolist()], axis=-1)
    entries = np.arange(years.size - rows[-1])
    return years[entries] - first_age, period[:, rows[:, None], entries + rows[:, None]]


def _first_ax(rates: Floats, sex: str, first_age: int) -> Floats:
    return infant_ax(rates[0], sex) if first_age == 0 else np.full(rates.shape[1], 0.5)
