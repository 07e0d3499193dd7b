"""The age-period-cohort models: fitting them, and projecting from the fits.

The period terms are stored as bx and kt, then bx2 and kt2 and so on, and the cohort effect as gc by year of birth.
"""

from collections.abc import Sequence
from dataclasses import make_dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np
import polars as pl

from cohortflow.common.digests import digest
from cohortflow.models.apc.bootstrap import bootstrap
from cohortflow.models.apc.effects import Effects
from cohortflow.models.apc.family import MODELS, Model
from cohortflow.models.apc.fit import Fit, fit, without_corner_cohorts
from cohortflow.models.apc.forecast import Estimates, apc_forecast
from cohortflow.models.apc.links import LINKS
from cohortflow.models.diagnostics import Diagnostics
from cohortflow.models.errors import ModelError
from cohortflow.models.projection.forecast import Forecast
from cohortflow.models.surface import SEXES, ByAge, ByYear, Floats, Ints
from cohortflow.settings.forecast import ApcSettings
from cohortflow.settings.section import Span
from cohortflow.steps.fits.coefficients import Estimate, fit_tables, from_rows
from cohortflow.steps.fits.windows import gap_notes, mortality_window
from cohortflow.steps.forecast.shocks import after, calm_mortality, shock_notes, year_weights
from cohortflow.steps.projection.cautions import later_jump_off
from cohortflow.steps.projection.classic import fits_by_sex, fitted_sexes
from cohortflow.steps.projection.inputs import Inputs, ProjectionModel
from cohortflow.steps.step import Tables
from cohortflow.transforms.surfaces import to_frame


def apc_model(
    mortality: pl.DataFrame,
    *,
    model: str,
    sex: str,
    years: Span | None,
    settings: ApcSettings,
    shock_years: Sequence[int],
    shock_weight: float,
    random_seed: int,
) -> Tables:
    """`fits`, `coefficients` and `residuals` of one model of the family."""
    counted = mortality.filter(pl.col("exposure").is_not_null())
    data = mortality_window(counted, sex, years, settings.ages, "deaths and exposures")
    known = np.asarray(np.isfinite(data.rates.values).any(axis=0))
    by_year = year_weights(data.rates.years, known, shock_years, shock_weight)
    used = np.flatnonzero(by_year)
    span = (data.rates.years[used[0]], data.rates.years[used[-1]])
    deaths, exposure = data.deaths.window(years=span), data.exposure.window(years=span)
    weights = without_corner_cohorts(deaths.ages.size, deaths.years.size, settings.clip)
    weights *= by_year[used[0] : used[-1] + 1]
    residuals = {}

    def estimate() -> Estimate:
        result = fit(MODELS[model], deaths, exposure, settings.link, weights)
        notes = [
            f"The link is {settings.link}.",
            *gap_notes(data.rates),
            *shock_notes(data.rates.years, by_year, known),
        ]
        errors = {}
        if settings.bootstrap:
            replicates = bootstrap(result, settings.bootstrap, np.random.default_rng(int(digest(random_seed, sex), 16)))
            errors = _named(result, replicates.standard_errors())
            notes.append(f"{len(replicates.failed)} of {settings.bootstrap} bootstrap replicates failed.")
        rows = to_frame(fitted_rate=result.rates(), residual=result.residuals()).drop_nulls()
        residuals["residuals"] = rows.with_columns(sex=pl.lit(sex), model=pl.lit(model))
        grid = {"ages": result.ages, "years": result.years, "logit": float(settings.link == "logit")}
        cohorts = {} if result.model.cohort_degree is None else {"cohorts": result.birth_years}
        stored = _stored_class(result.model)(**grid, **cohorts, **_named(result, result.effects))
        diagnostics = Diagnostics(result.observations, result.parameters, result.deviance, result.log_likelihood)
        return Estimate(stored, diagnostics, notes, errors)

    return fit_tables(model, sex, deaths, estimate) | residuals


def _suffixes(model: Model) -> list[str]:
    return ["", *map(str, range(2, len(model.loadings) + 1))]


def _stored_class(model: Model) -> type[Any]:
    fields: dict[str, Any] = {"ages": Ints, "years": Ints, "logit": float} | ({"ax": ByAge} if model.static_age else {})
    for suffix in _suffixes(model):
        fields |= {f"bx{suffix}": ByAge, f"kt{suffix}": ByYear}
    if model.cohort_degree is not None:
        fields |= {"cohorts": Ints, "gc": Annotated[Floats, "cohorts"]}
    return make_dataclass("Stored", fields.items())


def _named(result: Fit, effects: Effects) -> dict[str, Floats]:
    """The terms that the model has, with NaN for the years and cohorts that were not estimated."""
    named = {"ax": effects.ax} if result.model.static_age else {}
    for suffix, bx, kt in zip(_suffixes(result.model), effects.bx, effects.kt, strict=True):
        named |= {f"bx{suffix}": bx, f"kt{suffix}": np.where(result.cells.weights.any(axis=0), kt, np.nan)}
    if result.model.cohort_degree is not None:
        named["gc"] = np.where(result.cells.cohorts, effects.gc, np.nan)
    return named


def _estimates(model: Model, coefficients: pl.DataFrame) -> Estimates:
    stored = from_rows(_stored_class(model), coefficients)
    bx, kt = (np.array([getattr(stored, name + suffix) for suffix in _suffixes(model)]) for name in ("bx", "kt"))
    gc = np.full(stored.ages.size + stored.years.size - 1, np.nan)
    if model.cohort_degree is not None:
        gc[stored.cohorts - stored.years[0] + stored.ages[-1]] = stored.gc
    effects = Effects(stored.ax if model.static_age else np.zeros(stored.ages.size), bx, kt, gc)
    return Estimates(LINKS["logit" if stored.logit else "log"], stored.ages, stored.years, effects)


def _build(name: str, inputs: Inputs) -> Forecast:
    sexes = fitted_sexes(inputs, name)
    fits = {sex: _estimates(MODELS[name], inputs.frames[sex]) for sex in sexes}
    if len({tuple(one.years) for one in fits.values()}) > 1:
        raise ModelError(f"the sexes' fits of {name} cover different years. Set years under [mortality].")
    calm, last_year = calm_mortality(inputs, sexes)
    notes = later_jump_off("Mortality", fits[sexes[0]].years[-1], calm.last_year)
    return after(last_year, apc_forecast(MODELS[name], fits, calm.jump_off(), calm.last_year)).noted(*notes)


APC_FAMILY = {
    name: ProjectionModel(partial(fits_by_sex, name, (*SEXES, "total")), partial(_build, name)) for name in MODELS
}
