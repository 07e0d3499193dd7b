import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

from cohortflow.models.age_groups import Grouped, split_closed, to_completed_ages
from cohortflow.models.old_ages import AGES
from cohortflow.models.open_groups import split_deaths, split_stock

COUNTS = arrays(np.float64, (111, 3), elements=st.integers(0, 10**6).map(float))


def in_groups(values, span, top):
    group = np.tile(np.minimum(AGES // span * span, top)[:, None], values.shape[1])
    return Grouped(np.where(group == AGES[:, None], Grouped(values, group).sums(values), np.nan), group)


@given(COUNTS, COUNTS, st.sampled_from([1, 5, 10]), st.sampled_from([60, 80, 100, 110]))
def test_a_split_keeps_each_total_and_makes_no_one_negative(persons, died, span, top):
    stock, deaths = in_groups(persons, span, top), in_groups(died, span, top)
    single = split_stock(stock, deaths)
    for groups, split in ((stock, single), (deaths, split_deaths(deaths, single))):
        assert split.min() >= 0
        assert_allclose(groups.sums(split), groups.spread(), rtol=1e-9)


def test_deaths_follow_the_irregular_sizes_of_cohorts():
    exposure = np.random.default_rng(1).uniform(5e5, 1e6, (111, 1))
    deaths = exposure * 1e-4 * np.exp(0.08 * AGES[:, None])
    assert_allclose(split_closed(in_groups(deaths, 5, 110), exposure).values[20:105], deaths[20:105], rtol=0.01)


@given(arrays(np.float64, (35, 2), elements=st.floats(0, 0.3)))
def test_completed_ages_keep_the_sum_and_stay_non_negative(rates):
    completed = to_completed_ages(np.pad(rates, ((15, 61), (0, 0))))
    assert completed.min() >= 0
    assert_allclose(completed[14:50].sum(axis=0), rates.sum(axis=0), atol=1e-12)
