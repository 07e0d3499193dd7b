"""Estimating net migration: the mean over recent years of the balancing equation's residual, by sex and cohort."""

import numpy as np
import polars as pl

from cohortflow.common.errors import MissingInputError
from cohortflow.models.diagnostics import age_means, least_squares_diagnostics
from cohortflow.models.old_ages import AGES, OPEN_AGE
from cohortflow.models.projection.migration import MeanMigration, fit_mean_migration, with_totals
from cohortflow.models.surface import Ints, Surface
from cohortflow.settings.section import Span
from cohortflow.steps.fits.coefficients import Estimate, fit_tables
from cohortflow.steps.measures.grids import all_years
from cohortflow.steps.projection.counts import Residuals, residuals
from cohortflow.steps.step import Tables

_POOLED_FROM = 90  # at the oldest ages the residual is mostly error in the counts
_POOLED_IF_SPLIT = 80
_OPEN_GROUP_SPAN = 10


def mean_migration(
    population: pl.DataFrame,
    mortality: pl.DataFrame | None,
    fertility: pl.DataFrame | None,
    births: pl.DataFrame | None,
    breaks: pl.DataFrame | None,
    migration: pl.DataFrame | None,
    *,
    sex: str,
    years: Span | None,
    ages: Span | None,
    default_years: int = 10,
) -> Tables:
    """The mean by age over the years that have a residual and no break, or if none has, of the migration reported."""
    books = None if mortality is None else residuals(sex, population, mortality, fertility, births, breaks)
    kept, window = ages or (0, OPEN_AGE), years or default_years
    if books and (used := _recent(books.years[np.isfinite(books.migrants[1]) & ~books.has_break], window)).size:
        flows, model, notes = _from_residuals(books, used, population, kept)
    elif migration is not None and (reported := _reported(migration, sex, window)):
        flows, notes = reported, ["No year has a residual, so this is the migration that the source reports."]
        model = fit_mean_migration(flows, np.ones(AGES.size), OPEN_AGE, kept)
    else:
        where = f" in {years[0]}-{years[1]}" if years else ""
        raise MissingInputError(f"no year{where} has deaths and both its populations by sex and age, and no break")
    fit = least_squares_diagnostics(flows.values, model.migrants[:, None], AGES.size, age_means(flows.values))
    if not (flows := flows.window(ages=ages)).ages.size:
        raise MissingInputError(f"the ages set for migration begin above {OPEN_AGE}")
    return fit_tables("mean_migration", sex, flows, lambda: Estimate(model, fit, notes))


def _recent(usable: Ints, window: Span | int) -> Ints:
    """The usable years in a span, or in so many years up to the last."""
    latest = usable.max(initial=0)
    first, last = (latest - window + 1, latest) if isinstance(window, int) else window
    return usable[(first <= usable) & (usable <= last)]


def _from_residuals(
    books: Residuals, used: Ints, population: pl.DataFrame, ages: Span
) -> tuple[Surface, MeanMigration, list[str]]:
    chosen = np.isin(books.years, used)
    flows = Surface(AGES, books.years, np.where(chosen, books.migrants, np.nan)).window(years=(used[0], used[-1]))
    # Old ages that are, or were split from, one group have a residual only as a whole.
    split = population.filter(
        "estimated", pl.col("year").is_between(used[0], used[-1] + 1), pl.col("age") >= _POOLED_IF_SPLIT
    )
    pooled_from = min(_POOLED_FROM, int(books.top[chosen].min()), *split["age"])
    notes = []
    if (broken := np.intersect1d(books.years[books.has_break], flows.years)).size:
        notes.append(f"Left out for a break: {', '.join(map(str, broken))}.")
    if np.isnan(flows.values[0]).all():
        notes.append("Without births, the net migration of those born in the year is half that of the next cohort.")
    return flows, fit_mean_migration(flows, books.end[:, chosen].mean(axis=1), pooled_from, ages), notes


def _reported(migration: pl.DataFrame, sex: str, window: Span | int) -> Surface | None:
    """One sex's reported net migrants by the age reached in the year, or half of those not reported by sex."""
    rows = migration.filter(pl.col("sex").is_in([sex, "total"]))
    rows = rows.filter(pl.col("year").is_in(_recent(np.unique(rows["year"].to_numpy()), window).tolist()))
    if rows.is_empty():
        return None
    span = all_years(rows)
    flows, totals = np.zeros((AGES.size, span.size)), np.where(np.isin(span, rows["year"].to_numpy()), 0.0, np.nan)
    for row in rows.iter_rows(named=True):
        column, persons = row["year"] - span[0], row["net_migration"] / (2 if row["sex"] == "total" else 1)
        totals[column] += persons
        if row["age"] is not None:
            group = row["age"] + np.arange(_OPEN_GROUP_SPAN if row["open_age"] else row["age_span"])
            reached = group if row["age_reached"] else np.concatenate([group, group + 1])
            np.add.at(flows[:, column], np.minimum(reached, OPEN_AGE), persons / reached.size)
    return Surface(AGES, span, with_totals(flows[None], totals[None])[0])
