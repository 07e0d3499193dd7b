"""The default model of fertility and its baseline: fitting them, and projecting from the fit."""

from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl

from cohortflow.models.diagnostics import Diagnostics
from cohortflow.models.forecast.fertility import (
    RevertingTfr,
    constant_tfr_forecast,
    fit_reverting_tfr,
    reverting_tfr_forecast,
)
from cohortflow.models.forecast.tuning import FERTILITY
from cohortflow.models.projection.forecast import Forecast
from cohortflow.settings.section import Span
from cohortflow.steps.fits.coefficients import Estimate, fit_tables, from_rows
from cohortflow.steps.fits.windows import schedules_window
from cohortflow.steps.projection.cautions import later_jump_off
from cohortflow.steps.projection.classic import fits_by_sex
from cohortflow.steps.projection.inputs import Inputs, ProjectionModel
from cohortflow.steps.projection.observed_rates import observed_fertility
from cohortflow.steps.step import Tables

MODEL = "reverting_tfr"
_YEARS = 21


def reverting_tfr(fertility: pl.DataFrame, *, years: Span | None, ultimate_tfr: float | None) -> Tables:
    """The fit to the last years of the window, at all ages."""
    rates = schedules_window(fertility, years).window(ages=(1, 109))
    rates = rates.window(years=(rates.years[-1] - _YEARS + 1, rates.years[-1]))
    diagnostics = Diagnostics(int(np.isfinite(rates.values[0]).sum()), 4)
    return fit_tables(MODEL, "female", rates, lambda: Estimate(fit_reverting_tfr(rates, ultimate_tfr), diagnostics))


def _from_latest(forecast: Callable[[RevertingTfr], Forecast], inputs: Inputs) -> Forecast:
    observed = observed_fertility(inputs)
    fit = from_rows(RevertingTfr, inputs.coefficients("female", MODEL))
    if observed.years[-1] > (fitted_to := int(fit.last_year)) and observed.values[:, -1].any():
        fit = fit.restarted(int(observed.years[-1]), observed.ages, observed.values[:, -1])
    return forecast(fit).noted(*later_jump_off("Fertility", fitted_to, int(fit.last_year)))


def _reverting(fit: RevertingTfr) -> Forecast:
    lowest, highest = FERTILITY.usual_range
    forecast, tfr = reverting_tfr_forecast(fit), np.exp(fit.log_tfr)
    if lowest <= tfr <= highest:
        return forecast
    return forecast.noted(
        f"A TFR of {tfr:.2f} is outside the {lowest:g} to {highest:g} that {MODEL} was tuned for. It is drawn to "
        f"{np.exp(fit.level):.2f}, half the way in about ten years: check that, or set ultimate_tfr or another model."
    )


_NEEDS = partial(fits_by_sex, MODEL, ("female",))
REVERTING_TFR = ProjectionModel(_NEEDS, partial(_from_latest, _reverting))
CONSTANT_TFR = ProjectionModel(_NEEDS, partial(_from_latest, constant_tfr_forecast))
