"""The default model of migration: fitting it, and projecting from the fit."""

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
from cohortflow.models.surface import SEXES, Surface
from cohortflow.settings.section import Span
from cohortflow.steps.fits.coefficients import Estimate, fit_tables, from_rows
from cohortflow.steps.projection.classic import MEAN_MIGRATION, fits_by_sex
from cohortflow.steps.projection.counts import accounts
from cohortflow.steps.projection.inputs import Inputs, ProjectionModel
from cohortflow.steps.step import Tables

MODEL = "reverting_migration"
_DEFAULT_YEARS = 20


def reverting_migration(
    population: pl.DataFrame,
    mortality: pl.DataFrame,
    fertility: pl.DataFrame | None,
    births: pl.DataFrame | None,
    breaks: pl.DataFrame | None,
    *,
    years: Span | None,
    ages: Span | None,
) -> Tables:
    """The fit to the balancing equation's residual per person, in the years of the window that have no break."""
    women, men = (accounts(sex, population, mortality, fertility, births, breaks) for sex in SEXES)
    migrants, persons = women.migrants + men.migrants, (women.start + men.start).sum(axis=0)
    migrants[0] = np.where(np.isnan(migrants[0]), migrants[1] / 2, migrants[0])
    usable = np.isfinite(migrants[1]) & ~women.has_break & (persons > 0)
    rates = Surface(AGES, women.years, migrants / np.where(usable, persons, np.nan))
    if years is None and usable.any():
        years = (women.years[usable][-1] - _DEFAULT_YEARS + 1, women.years[usable][-1])
    rates = rates.window(years=years, ages=ages)
    known = np.isfinite(rates.values).any(axis=0)
    if not known.any():
        raise MissingInputError("no year fitted has deaths and both its populations by sex and age, and no break")
    fit = fit_reverting_migration(rates.values.sum(axis=0)[known], int(rates.years[known][-1]))
    return fit_tables(MODEL, "total", rates, lambda: Estimate(fit, Diagnostics(int(known.sum()), 3)))


def _build(inputs: Inputs) -> Forecast:
    usual = MEAN_MIGRATION.build(inputs)
    fit = from_rows(RevertingMigration, inputs.coefficients("total", MODEL))
    base = inputs.frames["population"].filter(pl.col("year") == inputs.base_year, pl.col("sex").is_in(SEXES))
    persons = float(base["persons"].drop_nulls().to_numpy().sum())
    return reverting_migration_forecast(fit, next(usual.draw(Noise()))[..., 0], persons, usual.first_year)


REVERTING_MIGRATION = ProjectionModel(
    lambda country: {**MEAN_MIGRATION.needs(country), **fits_by_sex(MODEL, ("total",), country)}, _build
)
