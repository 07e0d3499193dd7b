"""Net migration as the residual of the balancing equation, and forecasts that hold it constant.

Arrays run over the age that a cohort reaches by the end of the year: 0 for those born in it, and 110 for all from 109.
"""

from dataclasses import dataclass
from itertools import repeat

import numpy as np

from cohortflow.models.life_table import infant_ax
from cohortflow.models.old_ages import AGES
from cohortflow.models.projection.forecast import Forecast
from cohortflow.models.surface import SEXES, ByAge, ByYear, Floats, Ints, Surface

# The model schedule of Rogers and Castro (1981): children, the peak of young adults, and a floor that ends at 90.
_STANDARD = (
    0.02 * np.exp(-0.1 * AGES) + 0.06 * np.exp(-0.1 * (AGES - 20) - np.exp(-0.4 * (AGES - 20))) + 0.003 * (AGES < 90)
)


def residual_migration(start: Floats, end: Floats, births: Floats, deaths: Floats, sex: str) -> Floats:
    """M = P(x+1, t+1) - P(x, t) + the cohort's deaths, on arrays of shape (age, year), and (year,) for births.

    The deaths at age x are shared between the two cohorts that pass through it in proportion to a(x) P(x, t) and
    (1 - a(x)) P(x, t+1), as the projection shares them. The ages add up to the change less births plus deaths.
    """
    a = np.full_like(start, 0.5)
    a[0] = infant_ax(deaths[0] / np.fmax((start[0] + end[0]) / 2, 1), sex)
    older, younger = a * start, (1 - a) * end
    of_older = deaths * np.divide(older, older + younger, out=a, where=older + younger > 0)
    return np.asarray(end - _a_year_on(start - of_older, births) + deaths - of_older)


def _a_year_on(persons: Floats, births: Floats) -> Floats:
    return np.concatenate([births[None], persons[:-2], persons[-2:].sum(axis=0, keepdims=True)])


@dataclass(frozen=True)
class MeanMigration:
    """One sex's mean net migrants a year by age, and the residual of each year averaged, NaN where it is unknown."""

    ages: Ints
    years: Ints
    migrants: ByAge
    total: ByYear


def fit_mean_migration(residuals: Surface, persons: Floats, pooled_from: int, ages: tuple[int, int]) -> MeanMigration:
    """Each age's mean over the years in which it is known, and zero outside `ages`.

    From the age `pooled_from` only the sum is kept, and spread in proportion to `persons`. If births are never known,
    the cohort born in the year, which is there for half of it, gets half the migrants of the next.
    """
    values = residuals.values.copy()
    infants = values[1] / 2 if np.isnan(values[0]).all() else np.nanmean(values[0])
    values[0] = np.where(np.isnan(values[0]), infants, values[0])
    total = values.sum(axis=0)
    migrants = values[:, np.isfinite(total)].mean(axis=1)
    weights = persons[pooled_from:] if persons[pooled_from:].any() else AGES[pooled_from:] == pooled_from
    migrants[pooled_from:] = migrants[pooled_from:].sum() * weights / weights.sum()
    return MeanMigration(AGES, residuals.years, np.where((ages[0] <= AGES) & (ages[1] >= AGES), migrants, 0.0), total)


def with_totals(migrants: Floats, totals: Floats) -> Floats:
    """Migrants of shape (sex, age, path) moved to totals of shape (sex, path), by the plus-minus method.

    Each age takes a share of the difference in proportion to the size of its net flow, whatever its sign (Siegel and
    Swanson 2004), so a total near zero or of the other sign is harmless. With no flows at all, a model schedule does.
    """
    size = np.abs(migrants)
    size = np.where(size.any(axis=1, keepdims=True), size, _STANDARD[:, None])
    return np.asarray(migrants + size * ((totals - migrants.sum(axis=1)) / size.sum(axis=1))[:, None])


def constant_migration(migrants: Floats, first_year: int) -> Forecast:
    """The same migrants, of shape (sex, age), in every year and on every path."""
    return Forecast(first_year, AGES, lambda _: repeat(migrants[..., None]), SEXES)
