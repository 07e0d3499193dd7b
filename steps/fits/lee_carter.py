"""Fitting the two Lee-Carter models."""

from dataclasses import replace

import numpy as np
import polars as pl

from cohortflow.models.diagnostics import age_means, least_squares_diagnostics, poisson_diagnostics
from cohortflow.models.lee_carter import AdjustedLeeCarter, Adjustment, LeeCarter, estimable_ages, fit_poisson, fit_svd
from cohortflow.settings.section import Span
from cohortflow.steps.fits.coefficients import Estimate, fit_tables
from cohortflow.steps.fits.windows import MortalityWindow, gap_notes, mortality_window
from cohortflow.steps.step import Tables


def lee_carter_svd(
    mortality: pl.DataFrame, *, sex: str, years: Span | None, ages: Span | None, adjustment: Adjustment
) -> Tables:
    """Lee-Carter by least squares on log rates."""
    data = mortality_window(mortality, sex, years, ages)

    def estimate() -> Estimate:
        model, notes = fit_svd(data.rates, data.exposure, adjustment=adjustment, sex=sex), []
        if isinstance(model, AdjustedLeeCarter):
            unmet = ", ".join(map(str, model.years[model.unadjusted == 1]))
            exception = f", except in {unmet}, which no kt matches" if unmet else ""
            notes.append(f"kt is adjusted to {adjustment}{exception}.")
        if zeros := int((data.rates.values == 0).sum()):
            notes.append(f"{zeros} cells have no deaths: each counts as half a death, or is interpolated.")
        return _estimate(model, data, notes)

    return fit_tables("lee_carter_svd", sex, data.rates, estimate)


def lee_carter_poisson(mortality: pl.DataFrame, *, sex: str, years: Span | None, ages: Span | None) -> Tables:
    """Lee-Carter by Poisson likelihood, on the cells that have counts."""
    data = mortality_window(
        mortality.filter(pl.col("exposure").is_not_null()), sex, years, ages, "deaths and exposures"
    )
    return fit_tables(
        "lee_carter_poisson", sex, data.rates, lambda: _estimate(fit_poisson(data.deaths, data.exposure), data, [])
    )


def _estimate(model: LeeCarter, data: MortalityWindow, notes: list[str]) -> Estimate:
    span = (model.years[0], model.years[-1])
    deaths, exposure, rates = (one.window(years=span).values for one in (data.deaths, data.exposure, data.rates))
    estimable = estimable_ages(rates)
    parameters = int(2 * estimable.sum() + np.isfinite(model.kt).sum() - 2)
    fitted, logs = model.fitted().values, np.log(np.where(rates > 0, rates, np.nan))
    diagnostics = least_squares_diagnostics(logs, np.log(fitted), parameters, age_means(logs))
    notes = notes + gap_notes(data.rates)
    if np.isfinite(exposure[np.isfinite(rates)]).all():
        counted = poisson_diagnostics(deaths, exposure * fitted, parameters)
        diagnostics = replace(counted, r_squared=diagnostics.r_squared)
    else:
        notes.append("Without counts, the deviance is the sum of squares of log rates.")
    if not estimable.all():
        ages = ", ".join(map(str, model.ages[~estimable]))
        notes.append(f"ax and bx come from neighbouring ages at {ages}, which have deaths in under 3 years.")
    if data.open_age:
        notes.append(f"Age {model.ages[-1]} is an open group.")
    return Estimate(model, diagnostics, notes)
