"""The classic projection models: Lee-Carter, Lee's fertility model, and constant or no migration."""

from functools import partial

import numpy as np

from cohortflow.models.lee_carter import LeeCarter
from cohortflow.models.lee_fertility import LeeFertility
from cohortflow.models.old_ages import AGES
from cohortflow.models.projection.forecast import Forecast
from cohortflow.models.projection.lee_carter import lee_carter_forecast
from cohortflow.models.projection.lee_fertility import lee_fertility_forecast
from cohortflow.models.projection.migration import MeanMigration, constant_migration
from cohortflow.models.surface import SEXES
from cohortflow.steps.fits.coefficients import from_rows
from cohortflow.steps.fits.registry import fit_name
from cohortflow.steps.projection.cautions import later_jump_off
from cohortflow.steps.projection.inputs import Inputs, ProjectionModel
from cohortflow.steps.projection.observed_rates import life_tables_of, observed_fertility, observed_mortality
from cohortflow.steps.step import Need


def fits_by_sex(model: str, sexes: tuple[str, ...], country: str) -> dict[str, Need]:
    """The needs of a model that is fitted to each sex, named by the sex."""
    return {sex: Need(fit_name(model, country, sex), "coefficients") for sex in sexes}


def fitted_sexes(inputs: Inputs, model: str) -> tuple[str, ...]:
    """The sexes that have a converged fit; `total` only where neither sex has one."""
    life_tables_of(inputs)
    if sexes := tuple(sex for sex in SEXES if sex in inputs.frames):
        return sexes
    inputs.require("total", f"coefficients from a converged fit of {model}")
    return ("total",)


def lee_carter(model: str) -> ProjectionModel:
    """One of the two fits of the Lee-Carter model."""

    def build(inputs: Inputs) -> Forecast:
        sexes = fitted_sexes(inputs, model)
        observed = observed_mortality(inputs, sexes)
        fits = {sex: from_rows(LeeCarter, inputs.frames[sex]) for sex in sexes}
        notes = later_jump_off("Mortality", min(fit.years[-1] for fit in fits.values()), observed.last_year)
        return lee_carter_forecast(fits, observed.jump_off(), observed.last_year).noted(*notes)

    return ProjectionModel(partial(fits_by_sex, model, (*SEXES, "total")), build)


def _lee_fertility(inputs: Inputs) -> Forecast:
    observed = observed_fertility(inputs)
    model = from_rows(LeeFertility, inputs.coefficients("female", "lee_fertility"))
    year = int(observed.years[-1])
    forecast = lee_fertility_forecast(model, observed.ages, observed.values[:, -1], year)
    return forecast.noted(*later_jump_off("Fertility", model.years[-1], year))


def _mean_migration(inputs: Inputs) -> Forecast:
    assert inputs.base_year
    what = "estimates of net migration (they need a year with deaths and both its populations)"
    fits = [from_rows(MeanMigration, inputs.require(sex, what)) for sex in SEXES]
    return constant_migration(np.array([fit.migrants for fit in fits]), inputs.base_year)


def no_migration(inputs: Inputs) -> Forecast:
    """A closed population."""
    assert inputs.base_year
    return constant_migration(np.zeros((len(SEXES), AGES.size)), inputs.base_year)


LEE_FERTILITY = ProjectionModel(partial(fits_by_sex, "lee_fertility", ("female",)), _lee_fertility)
MEAN_MIGRATION = ProjectionModel(partial(fits_by_sex, "mean_migration", SEXES), _mean_migration)
ZERO_MIGRATION = ProjectionModel(lambda _: {}, no_migration)
