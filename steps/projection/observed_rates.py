"""Observed rates as forecasts start from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from cohortflow.common.errors import MissingInputError
from cohortflow.models.old_ages import AGES
from cohortflow.models.projection.jump_off import jump_off_rates
from cohortflow.models.surface import Floats, Ints, Surface
from cohortflow.steps.fits.windows import EVERY_YEAR, of_sex, schedules_window
from cohortflow.steps.measures.grids import all_years, on_grid
from cohortflow.steps.projection.inputs import Inputs


@dataclass(frozen=True)
class ObservedMortality:
    """Life-table rates and person-years, of shape (sex, age, year), to the last year with a table for every sex."""

    ages: Ints
    years: Ints
    rates: Floats  # NaN in a year without a table
    exposure: Floats  # NaN where unknown

    @property
    def last_year(self) -> int:
        return int(self.years[-1])

    def jump_off(self) -> Floats:
        """The last year's rates, graduated, of shape (sex, age)."""
        return np.array([jump_off_rates(m, e, self.ages[0]) for m, e in zip(self.rates, self.exposure, strict=True)])


def observed_mortality(inputs: Inputs, sexes: Sequence[str]) -> ObservedMortality:
    """The rates of the given sexes, from the first age of their last life tables."""
    tables = life_tables_of(inputs)
    years = all_years(tables)
    rates = np.array([on_grid(tables.filter(pl.col("sex") == sex), "mx", years) for sex in sexes])
    exposure = np.array([on_grid(of_sex(inputs.frames["mortality"], sex), "exposure", years) for sex in sexes])
    known = np.isfinite(rates).all(axis=0)
    if not known.any():
        raise MissingInputError(f"no year has a life table for {' and '.join(sexes)} in {inputs.country}")
    last = np.flatnonzero(known.any(axis=0))[-1]
    ages, until = slice(known[:, last].argmax(), None), slice(last + 1)
    return ObservedMortality(AGES[ages], years[until], rates[:, ages, until], exposure[:, ages, until])


def life_tables_of(inputs: Inputs) -> pl.DataFrame:
    """The stored life tables, or a MissingInputError that says whether rates or only their old ages are lacking."""
    inputs.require("mortality", "death rates")
    return inputs.require("life_tables", "life tables (death rates at consecutive ages up to 74 or more)")


def observed_fertility(inputs: Inputs) -> Surface:
    """The rates at all ages, to the last year with a whole schedule. They are NaN in an earlier year without one."""
    return schedules_window(inputs.require("fertility", "fertility rates"), years=EVERY_YEAR).window(ages=(1, 109))
