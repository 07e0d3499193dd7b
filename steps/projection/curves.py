"""The projection models that put fertility on a scenario's assumption paths."""

from functools import partial

import numpy as np

from cohortflow.models.errors import ModelError
from cohortflow.models.fertility_curves import FertilityCurves
from cohortflow.models.fertility_schedule import age_deviation, mean_age
from cohortflow.models.projection.curves import Course, curve_forecast
from cohortflow.models.projection.forecast import Forecast
from cohortflow.settings.scenarios import PATH_LIMITS, AssumptionPath
from cohortflow.steps.fits.coefficients import from_rows
from cohortflow.steps.projection.cautions import later_jump_off
from cohortflow.steps.projection.classic import fits_by_sex
from cohortflow.steps.projection.inputs import Inputs, ProjectionModel
from cohortflow.steps.projection.observed_rates import observed_fertility

_AGES = np.arange(12, 56)


def fertility_curve(model: str) -> ProjectionModel:
    """A curve that starts from the last observed TFR, mean age and spread, and keeps the last skewness fitted."""

    def build(inputs: Inputs) -> Forecast:
        observed = observed_fertility(inputs)
        fit = from_rows(FertilityCurves, inputs.coefficients("female", model))
        ages, rates, year = observed.ages, observed.values[:, -1], int(observed.years[-1])
        starts = {"tfr": rates.sum(), "mean_age": mean_age(ages, rates), "spread": age_deviation(ages, rates)}
        courses = [
            _course(name, float(start), year, getattr(inputs.scenario.fertility, name))
            for name, start in starts.items()
        ]
        wide = np.arange(min(ages[0], _AGES[0]), max(ages[-1], _AGES[-1]) + 1)
        forecast = curve_forecast(wide, year, courses[0], courses[1], courses[2], float(fit.skewness[-1]))
        return forecast.noted(*later_jump_off("Fertility", fit.years[-1], year))

    return ProjectionModel(partial(fits_by_sex, model, ("female",)), build)


def _course(name: str, start: float, last_year: int, path: AssumptionPath | None) -> Course:
    if not np.isfinite(start):
        raise ModelError(f"there were no births in {last_year}, so a fertility curve has no {name} to start from.")
    if path is None:
        return Course(start, start)
    years = (path.year or last_year + 1) - last_year
    if years < 1:
        raise ModelError(
            f"the path of {name} ends in {path.year}, but fertility is observed until {last_year}. "
            "Set a later year, or an earlier base_year."
        )
    course = Course(start, path.target, years, path.initial_slope)
    values, (lowest, highest) = course.after(np.arange(1, years + 1)), PATH_LIMITS[name]
    if not (min(lowest, start) <= values.min() and values.max() <= max(highest, start)):
        raise ModelError(
            f"from {start:.2f} in {last_year}, the path of {name} runs between {values.min():.2f} and "
            f"{values.max():.2f}, outside {lowest} to {highest}. Its initial_slope is a change a year: lessen it."
        )
    return course
