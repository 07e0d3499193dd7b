import numpy as np
from numpy.testing import assert_allclose

from cohortflow.models.exposure import BirthTiming, exposure, timing_correction

DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31.0])
YEARS = np.arange(2001, 2004)


def test_equal_births_each_day_are_even_and_so_is_a_year_that_lacks_a_month():
    births = np.c_[DAYS, DAYS, np.r_[np.arange(1, 12), np.nan]]
    timing = BirthTiming.from_months(births, YEARS)
    assert_allclose([timing.mean, timing.variance], [[1 / 2] * 3, [1 / 12] * 3])


def test_even_births_give_the_formula_of_protocol_v5():
    start, end, lower, upper = np.random.default_rng(1).uniform(1, 2, (4, 111, 3)) * [
        [[[900]]],
        [[[900]]],
        [[[9]]],
        [[[9]]],
    ]
    lived = exposure(start, end, lower, upper, BirthTiming.even(3))
    assert_allclose(lived[:-1], ((start + end) / 2 + (lower - upper) / 6)[:-1])


def test_the_correction_of_v5_exposures_is_the_ratio_of_the_two_formulas():
    random = np.random.default_rng(2)
    timing = BirthTiming.from_months(random.uniform(1, 3, (12, 3)), YEARS)
    start, end = random.uniform(500, 1000, (2, 111, 3))
    v6, v5 = (exposure(start, end, 0 * end, 0 * end, one) for one in (timing, BirthTiming.even(3)))
    assert_allclose(timing_correction(start, end, timing), v6 / v5)
