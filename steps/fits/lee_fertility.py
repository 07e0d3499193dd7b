"""Fitting Lee's fertility model."""

import numpy as np
import polars as pl

from cohortflow.models.diagnostics import age_means, least_squares_diagnostics
from cohortflow.models.lee_fertility import fit_lee_fertility
from cohortflow.settings.section import Span
from cohortflow.steps.fits.coefficients import Estimate, fit_tables
from cohortflow.steps.fits.windows import schedules_window
from cohortflow.steps.step import Tables


def lee_fertility(
    fertility: pl.DataFrame,
    *,
    sex: str,
    years: Span | None,
    ages: Span | None,
    tfr_bounds: tuple[float, float] | None,
    ultimate_tfr: float | None,
) -> Tables:
    """Lee's additive model with its bounded index."""
    rates = schedules_window(fertility, years, ages)

    def estimate() -> Estimate:
        model = fit_lee_fertility(rates, bounds=tfr_bounds, ultimate=ultimate_tfr)
        parameters = int(2 * model.ages.size + np.isfinite(model.kt).sum() - 2)
        observed = rates.window(years=(model.years[0], model.years[-1])).values
        fit = least_squares_diagnostics(observed, model.fitted().values, parameters, age_means(observed))
        shifting = "bx mostly shifts births between ages, so a projected change in TFR scales all ages alike."
        return Estimate(model, fit, [] if model.follows_level else [shifting])

    return fit_tables("lee_fertility", sex, rates, estimate)
