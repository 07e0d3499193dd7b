"""Keeping shock years out of trends and jump-offs."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cohortflow.models.lee_carter import FEWEST_YEARS
from cohortflow.models.projection.forecast import Forecast
from cohortflow.models.surface import Bools, Floats, Ints
from cohortflow.steps.projection.inputs import Inputs
from cohortflow.steps.projection.observed_rates import ObservedMortality, observed_mortality


def year_weights(years: Ints, known: Bools, shock_years: Sequence[int], shock_weight: float) -> Floats:
    """1 for a known year, `shock_weight` for a shock year unless too few others are known, and else 0."""
    calm = known & ~np.isin(years, shock_years)
    return np.where(calm, 1.0, known * (shock_weight if calm.sum() >= FEWEST_YEARS else 1.0))


def shock_notes(years: Ints, weights: Floats, known: Bools) -> list[str]:
    """A sentence on the years that were down-weighted, if any were."""
    shocks = known & (weights < 1)
    listed = ", ".join(map(str, years[shocks]))
    return [f"Shock years have weight {weights[shocks][0]:g}: {listed}."] if shocks.any() else []


def calm_mortality(inputs: Inputs, sexes: Sequence[str]) -> tuple[ObservedMortality, int]:
    """The observed rates without shock years, to the last other year; and the last year observed at all."""
    observed, settings = observed_mortality(inputs, sexes), inputs.settings
    known = np.asarray(np.isfinite(observed.rates).all(axis=(0, 1)))
    calm = year_weights(observed.years, known, settings.shock_years, settings.shock_weight) == 1
    until = slice(np.flatnonzero(calm)[-1] + 1)
    rates, exposure = np.where(calm, observed.rates, np.nan)[..., until], observed.exposure[..., until]
    return ObservedMortality(observed.ages, observed.years[until], rates, exposure), observed.last_year


def after(year: int, forecast: Forecast) -> Forecast:
    """The forecast run on unseen through the years up to `year`, which were observed but are no jump-off."""
    later = replace(forecast, first_year=year + 1, draw=partial(forecast.since, year + 1))
    if forecast.first_year > year:
        return later
    return later.noted(
        f"Death rates end in the shock year {year}, so from {year + 1} they are back on the trend that ran to "
        f"{forecast.first_year - 1}. That can be a step, and too hopeful; forecast.shock_weight lets shock years count."
    )
