"""Fitting the polynomials of log mortality and log fertility."""

import numpy as np
import polars as pl

from cohortflow.common.errors import MissingInputError
from cohortflow.models.diagnostics import least_squares_diagnostics
from cohortflow.models.polynomial import cross_validated_degree, fit_polynomial
from cohortflow.models.surface import Surface
from cohortflow.settings.polynomial import PolynomialSettings
from cohortflow.settings.section import Span
from cohortflow.steps.fits.coefficients import Estimate, fit_tables
from cohortflow.steps.fits.windows import fertility_window, gap_notes, mortality_window
from cohortflow.steps.step import Tables
from cohortflow.transforms.surfaces import to_frame, to_surface


def polynomial_mortality(
    mortality: pl.DataFrame,
    projected: pl.DataFrame | None = None,
    *,
    sex: str,
    years: Span | None,
    polynomial: PolynomialSettings,
) -> Tables:
    """The polynomial of observed death rates at single ages, and of `projected` ones in the years after them."""
    rates = mortality_window(mortality.filter(~pl.col("open_age")), sex, years, polynomial.ages).rates
    future = None if projected is None else projected.filter(pl.col("sex") == sex)
    return _fit("polynomial_mortality", sex, rates, future, polynomial)


def polynomial_fertility(
    fertility: pl.DataFrame,
    projected: pl.DataFrame | None = None,
    *,
    sex: str,
    years: Span | None,
    polynomial: PolynomialSettings,
) -> Tables:
    """The polynomial of observed fertility rates, and of `projected` ones in the years after them."""
    return _fit("polynomial_fertility", sex, fertility_window(fertility, years, polynomial.ages), projected, polynomial)


def _fit(name: str, sex: str, rates: Surface, projected: pl.DataFrame | None, settings: PolynomialSettings) -> Tables:
    last_observed = int(rates.years[-1])
    notes = gap_notes(rates)
    if projected is not None:
        name, rates = f"{name}_projected", _extended(rates, projected)
        notes.append(f"The rates after {last_observed} are projected, so the standard errors are too small.")
    if zeros := int((rates.values == 0).sum()):
        notes.append(f"{zeros} rates of zero have no logarithm and are left out.")

    def estimate() -> Estimate:
        degree = settings.degree
        if degree == "cross_validation":
            degree = cross_validated_degree(rates)
            notes.append(f"Cross-validation chose degree {degree}.")
        model, errors = fit_polynomial(rates, degree, settings.base_year or last_observed)
        logs, fitted = (
            np.log(np.where(rates.values > 0, rates.values, np.nan)),
            model.log_rates(rates.ages, rates.years),
        )
        return Estimate(
            model, least_squares_diagnostics(logs, fitted, 2 * degree + 1, float(np.nanmean(logs))), notes, errors
        )

    return fit_tables(name, sex, rates, estimate)


def _extended(rates: Surface, projected: pl.DataFrame) -> Surface:
    future = projected.filter(pl.col("year") > rates.years[-1], pl.col("age").is_between(*rates.ages[[0, -1]].tolist()))
    if future.is_empty():
        raise MissingInputError("The baseline projection has no rates for this sex after the years fitted.")
    return to_surface(
        pl.concat([to_frame(rate=rates), future.select("year", "age", "rate")], how="vertical_relaxed"), "rate"
    )
