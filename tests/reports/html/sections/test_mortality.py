import numpy as np
import pytest

from cohortflow.models.surface import Surface
from cohortflow.reports.html.sections.mortality import improvement

AGES, YEARS = np.arange(20), np.arange(2000, 2020)


def falling(percent):
    return np.exp(0.1 * AGES[:, None] - 9) * (1 - np.reshape(percent, (-1, 1)) / 100) ** (YEARS - 2000)


def test_a_steady_fall_is_recovered_and_infants_stand_alone():
    found = improvement(Surface(AGES, YEARS, falling(np.where(AGES == 0, -3, 2))))
    assert (found.years[0], found.years[-1]) == (2004, 2015)
    assert found.values[0] == pytest.approx(-3)
    assert found.values[1:] == pytest.approx(2)


def test_a_missing_cell_blanks_just_the_cells_that_pool_it():
    rates = falling(2)
    rates[10, 10] = np.nan
    found = improvement(Surface(AGES, YEARS, rates))
    ages, years = np.nonzero(np.isnan(found.values))
    assert set(found.ages[ages]) == {8, 9, 10, 11, 12}
    assert set(found.years[years]) == set(range(2006, 2015)) - {2010}


def test_too_few_years_or_no_deaths_give_no_map():
    assert improvement(Surface(AGES, YEARS[:8], falling(2)[:, :8])) is None
    assert improvement(Surface(AGES, YEARS, 0 * falling(2))) is None
