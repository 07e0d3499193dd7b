import numpy as np
import polars as pl
from checked import AGE, VALUE, YEAR, changed, failing, made_up

from cohortflow.expectations.checks.phantom_cohorts import NO_PHANTOM_COHORTS

YEARS = range(1980, 2000)
DEATHS, EXPOSURE = made_up("deaths", years=YEARS), made_up("exposure", years=YEARS)


def test_a_cohort_with_the_wrong_exposure_is_found():
    assert failing(NO_PHANTOM_COHORTS, DEATHS, changed(EXPOSURE, VALUE * 1.08, YEAR - AGE == 1919)) == [(1919,)]


def test_a_lasting_step_between_generations_is_no_phantom():
    assert failing(NO_PHANTOM_COHORTS, changed(DEATHS, VALUE * 0.92, YEAR - AGE >= 1919), EXPOSURE) == []


def test_chance_in_a_small_population_is_no_phantom():
    drawn = np.random.default_rng(1).poisson(DEATHS.cells["value"].to_numpy() / 15)
    assert failing(NO_PHANTOM_COHORTS, changed(DEATHS, pl.Series(drawn)), changed(EXPOSURE, VALUE / 15)) == []
