"""The default model of migration: fitting it, and projecting from the fit."""

from typing import Any

import numpy as np
import polars as pl

from cohortflow.common.errors import MissingInputError
from cohortflow.models.diagnostics import Diagnostics
from cohortflow.models.forecast.migration import (
    RevertingMigration,
    fit_reverting_migration,
    reverting_migration_forecast,
)
from cohortflow.models.old_ages import AGES
from cohortflow.models.projection.forecast import Forecast, Noise
from cohortflow.models.projection.migration import MeanMigration
from cohortflow.models.surface import SEXES, Floats, Ints, Surface
from cohortflow.steps.fits.coefficients import Estimate, fit_tables, from_rows
from cohortflow.steps.measures.grids import all_years
from cohortflow.steps.projection.classic import MEAN_MIGRATION, fits_by_sex
from cohortflow.steps.projection.counts import by_age
from cohortflow.steps.projection.inputs import Inputs, ProjectionModel
from cohortflow.steps.projection.migration import mean_migration
from cohortflow.steps.step import Tables

MODEL = "reverting_migration"
_DEFAULT_YEARS = 20


def reverting_migration(population: pl.DataFrame, **arguments: Any) -> Tables:
    """The fit to each year's net migrants per person. They, and the other arguments, are those of `mean_migration`."""
    tables = [mean_migration(population, sex=sex, default_years=_DEFAULT_YEARS, **arguments) for sex in SEXES]
    women, men = (from_rows(MeanMigration, one["coefficients"]) for one in tables)
    years, hers, his = np.intersect1d(women.years, men.years, return_indices=True)
    # The yearly totals are of all ages, and the settings may allow migration at some only.
    excluded = sum(np.nanmean(one.total) - one.migrants.sum() for one in (women, men))
    counted, persons = total_population(population)
    known = np.isfinite(migrants := women.total[hers] + men.total[his] - excluded)
    if not (known.any() and (persons > 0).any()):
        raise MissingInputError("no year has the net migration and the population of both sexes")
    rates = migrants / np.interp(years, counted[persons > 0], persons[persons > 0])
    fit = fit_reverting_migration(rates[known], int(years[known][-1]))
    grid = Surface(AGES, years, np.tile(rates, (AGES.size, 1))).window(ages=arguments["ages"])
    return fit_tables(MODEL, "total", grid, lambda: Estimate(fit, Diagnostics(int(known.sum()), 3)))


def total_population(population: pl.DataFrame) -> tuple[Ints, Floats]:
    """The years, and the persons in each. That is NaN unless there are all ages of both sexes."""
    years = all_years(population)
    by_sex = [by_age(population.filter(pl.col("sex") == sex), "persons", years).values for sex in SEXES]
    return years, (by_sex[0] + by_sex[1]).cumsum(axis=0)[-1]


def _build(inputs: Inputs) -> Forecast:
    usual = MEAN_MIGRATION.build(inputs)
    fit = from_rows(RevertingMigration, inputs.coefficients("total", MODEL))
    persons = total_population(inputs.frames["population"].filter(pl.col("year") == inputs.base_year))[1].item()
    return reverting_migration_forecast(fit, next(usual.draw(Noise()))[..., 0], persons, usual.first_year)


REVERTING_MIGRATION = ProjectionModel(
    lambda country: {**MEAN_MIGRATION.needs(country), **fits_by_sex(MODEL, ("total",), country)}, _build
)
