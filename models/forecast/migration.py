"""`reverting_migration`, the default forecast of net migration.

The rate r, net migrants over the population, returns to a long-run rate R (Azose and Raftery 2015):

    r(t) - R(t) = φ (r(t-1) - R(t)) + shock

R swings slowly, as an AR(1), about a value between the population's own mean and a prior. Each path draws its own size
of shocks.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from cohortflow.models.forecast.tuning import MIGRATION, MigrationTuning
from cohortflow.models.old_ages import AGES
from cohortflow.models.projection.forecast import Forecast, Noise
from cohortflow.models.projection.migration import with_totals
from cohortflow.models.projection.recycler import Recycler
from cohortflow.models.surface import SEXES, Floats

_FARTHEST = 3.0  # spreads from the median; a year beyond is more often a census correction than a movement


@dataclass(frozen=True)
class RevertingMigration:
    """In net migrants a year per person."""

    last_year: float
    last_rate: float
    long_run_rate: float
    spread: float  # standard deviation of a year's rate about the long-run rate


def fit_reverting_migration(rates: Floats, last_year: int, tuning: MigrationTuning = MIGRATION) -> RevertingMigration:
    """From the rates of one or more years, in order."""
    middle = np.median(rates)
    reach = _FARTHEST * max(1.4826 * float(np.median(np.abs(rates - middle))), tuning.prior_spread)
    rates = np.clip(rates, middle - reach, middle + reach)
    return RevertingMigration(
        last_year=float(last_year),
        last_rate=float((rates[-1] + np.median(rates[-3:])) / 2),
        long_run_rate=float(tuning.own_share * rates.mean() + (1 - tuning.own_share) * tuning.prior_rate),
        spread=float(np.sqrt((rates.var() + tuning.prior_spread**2) / 2)),
    )


def reverting_migration_forecast(
    fit: RevertingMigration, usual: Floats, population: float, first_year: int, tuning: MigrationTuning = MIGRATION
) -> Forecast:
    """Net migrants of the rate times the base population, around the `usual` ones of shape (sex, age).

    What a year has more or less than usual is spread by a model age schedule, over the ages that have any migrants. The
    usual pattern would not do for that: where net migration is small, it is mostly errors in the counts. A long-run
    net outflow shrinks with the cohorts that it draws on, since a fixed number would in the end leave them empty.
    """
    schedule = with_totals(np.zeros((*usual.shape, 1)), np.ones((len(SEXES), 1)))
    if (moving := np.flatnonzero(usual.any(axis=0))).size:
        schedule = np.maximum(schedule, 1e-9) * ((moving[0] <= AGES) & (moving[-1] >= AGES))[:, None]
    terms = np.concatenate([usual[..., None], schedule / schedule.sum()], axis=-1)

    def draw(noise: Noise) -> Iterator[Floats]:
        arrays = Recycler(*usual.shape, noise.paths)
        for rate in islice(_rates(fit, noise, tuning), max(first_year - int(fit.last_year) - 1, 0), None):
            yield np.matmul(terms, [np.ones(noise.paths), rate * population - usual.sum()], out=arrays.empty())

    emigrants = None
    if (lasting := fit.long_run_rate * population) < 0:
        leaving = np.minimum(usual + schedule[..., 0] * (lasting - usual.sum()), 0)
        emigrants = -lasting * leaving / leaving.sum()
    return Forecast(first_year, AGES, draw, SEXES, emigrants=emigrants)


def _rates(fit: RevertingMigration, noise: Noise, tuning: MigrationTuning) -> Iterator[Floats]:
    """Each later year's rate on every path."""
    spread = fit.spread * np.exp(tuning.volatility_spread * noise.normal())
    era = tuning.era_spread * spread * noise.normal()
    rate = np.full(noise.paths, fit.last_rate)
    while True:
        era = tuning.era_memory * era + tuning.era_spread * spread * np.sqrt(1 - tuning.era_memory**2) * noise.normal()
        level = fit.long_run_rate + era
        rate = level + tuning.memory * (rate - level) + spread * np.sqrt(1 - tuning.memory**2) * noise.normal()
        yield rate
