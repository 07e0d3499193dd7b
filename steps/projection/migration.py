"""Estimating net migration: the mean over recent years of the balancing equation's residual, by sex and cohort."""

import numpy as np
import polars as pl

from cohortflow.common.errors import MissingInputError
from cohortflow.models.diagnostics import age_means, least_squares_diagnostics
from cohortflow.models.old_ages import AGES
from cohortflow.models.projection.migration import fit_mean_migration
from cohortflow.models.surface import Surface
from cohortflow.settings.section import Span
from cohortflow.steps.fits.coefficients import Estimate, fit_tables
from cohortflow.steps.projection.counts import Accounts, accounts
from cohortflow.steps.step import Tables

_DEFAULT_YEARS = 10
_POOLED_FROM = 90  # at the oldest ages the residual is mostly error in the counts
_POOLED_IF_SPLIT = 80


def mean_migration(
    population: pl.DataFrame,
    mortality: pl.DataFrame,
    fertility: pl.DataFrame | None,
    births: pl.DataFrame | None,
    breaks: pl.DataFrame | None,
    *,
    sex: str,
    years: Span | None,
    ages: Span | None,
) -> Tables:
    """The mean by age over the years in the window that have a residual and no break."""
    books = accounts(sex, population, mortality, fertility, births, breaks)
    residuals, notes = _window(books, years)
    used = np.isin(books.years, residuals.years[np.isfinite(residuals.values[1])])
    pooled_from = min(_POOLED_FROM, int(books.top[used].min()), _first_split_age(population, books.years[used][-1] + 1))
    model = fit_mean_migration(residuals, books.end[:, used].mean(axis=1), pooled_from, ages or (0, AGES[-1]))
    if np.isnan(residuals.values[0]).all():
        notes.append("Without births, the net migration of those born in the year is half that of the next cohort.")
    fit = least_squares_diagnostics(residuals.values, model.migrants[:, None], AGES.size, age_means(residuals.values))
    return fit_tables("mean_migration", sex, residuals.window(ages=ages), lambda: Estimate(model, fit, notes))


def _window(books: Accounts, years: Span | None) -> tuple[Surface, list[str]]:
    known = np.isfinite(books.migrants[1])
    usable = books.years[known & ~books.has_break]
    if years is None and usable.size:
        years = (usable[-1] - _DEFAULT_YEARS + 1, usable[-1])
    if years is None or not ((years[0] <= usable) & (usable <= years[1])).any():
        where = f" in {years[0]}-{years[1]}" if years else ""
        raise MissingInputError(f"no year{where} has deaths and both its populations by sex and age, and no break")
    left_out = books.years[known & books.has_break & (years[0] <= books.years) & (books.years <= years[1])]
    residuals = Surface(AGES, books.years, np.where(books.has_break, np.nan, books.migrants)).window(years=years)
    return residuals, [f"Left out for a break: {', '.join(map(str, left_out))}."] if left_out.size else []


def _first_split_age(population: pl.DataFrame, year: int) -> int:
    """Old ages that were split from a group have a residual only as a whole."""
    split = population.filter("estimated", pl.col("year") == year, pl.col("age") >= _POOLED_IF_SPLIT)
    return min(split["age"], default=_POOLED_FROM)
