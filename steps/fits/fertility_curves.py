"""Fitting a normal or a skew-normal curve to each year's fertility."""

import numpy as np
import polars as pl

from cohortflow.models.diagnostics import least_squares_diagnostics
from cohortflow.models.fertility_curves import MOST_SKEWNESS, fit_curves
from cohortflow.settings.section import Span
from cohortflow.steps.fits.coefficients import Estimate, fit_tables
from cohortflow.steps.fits.windows import EVERY_YEAR, schedules_window
from cohortflow.steps.step import Tables


def normal_fertility(fertility: pl.DataFrame, *, sex: str, years: Span | None, ages: Span | None) -> Tables:
    """A scaled normal curve for each year; by default for all of them."""
    return _curves("normal_fertility", fertility, sex, years, ages, skewed=False)


def skew_normal_fertility(fertility: pl.DataFrame, *, sex: str, years: Span | None, ages: Span | None) -> Tables:
    """A scaled skew-normal curve for each year; by default for all of them."""
    return _curves("skew_normal_fertility", fertility, sex, years, ages, skewed=True)


def _curves(
    name: str, fertility: pl.DataFrame, sex: str, years: Span | None, ages: Span | None, *, skewed: bool
) -> Tables:
    rates = schedules_window(fertility, years or EVERY_YEAR, ages)

    def estimate() -> Estimate:
        curves = fit_curves(rates, skewed=skewed)
        parameters = (4 if skewed else 3) * int(np.isfinite(curves.tfr).sum())
        fitted = curves.rates(rates.ages).values
        fit = least_squares_diagnostics(rates.values, fitted, parameters, float(np.nanmean(rates.values)))
        limited = int((np.abs(curves.skewness) == MOST_SKEWNESS).sum())
        return Estimate(curves, fit, [f"The skewness is at its limit in {limited} years."] if limited else [])

    return fit_tables(name, sex, rates, estimate)
