import numpy as np
import polars as pl
import pytest
from populations import awkward, two_groups
from scipy.linalg import expm

from cohortflow.models.microsim.equations import solve
from cohortflow.models.microsim.population import Entrants, Event, Population, Rate, Risk


def test_the_expected_counts_of_the_reference_population(real_data):
    start = pl.read_csv(real_data / "reference" / "ibmpopsim_initial_10000.csv")
    outcome = solve(two_groups(Entrants.of(1, start["group"].to_numpy() - 1, start["age"].to_numpy())))
    counts = [outcome.events[Event.BIRTH].sum(), outcome.events[Event.DEATH].sum(), *outcome.persons[:, -1].sum(axis=1)]
    assert counts == pytest.approx([31_860.2, 5_396.0, 8_133.8, 28_330.4], abs=0.1)


def test_each_groups_life_expectancy_is_that_of_its_law():
    outcome = solve(two_groups(Entrants.of(5000, [0, 1], 0, 60)))
    expectancy = outcome.lifetimes / outcome.entries[Event.BIRTH]
    assert expectancy[0] == pytest.approx(63.84, abs=0.005)
    assert expectancy[1] == pytest.approx(54.67, abs=0.005)


@pytest.mark.parametrize(("births", "years"), [(0.05, 40), (3.0, 2)])
def test_constant_rates_and_immigration_give_the_closed_form(births, years):
    entrants = Entrants.joined([Entrants.of(100, 0, 30), Entrants.of(7 * years, 0, 20, 10, during=(0, years))])
    risks = [Risk(Event.BIRTH, 0, Rate.gompertz(births)), Risk(Event.DEATH, 0, Rate.gompertz(0.02))]
    outcome, growth = solve(Population(1, years, entrants, risks)), births - 0.02
    size = 100 * np.exp(growth * years) + 7 * np.expm1(growth * years) / growth
    assert outcome.persons[0, -1].sum() == pytest.approx(size, rel=1e-4 if births < 1 else 3e-3)
    assert outcome.lifetimes / outcome.entries[Event.BIRTH] == pytest.approx(50, rel=1e-9)


def test_a_multistate_cohort_follows_the_matrix_exponential_however_fast_it_moves():
    risks = [
        Risk(Event.CHANGE, 0, Rate.gompertz(40), [0, 1]),
        Risk(Event.CHANGE, 1, Rate.gompertz(0.3), [1, 0]),
        Risk(Event.DEATH, 0, Rate.gompertz(0.5)),
    ]
    outcome = solve(Population(2, 5, Entrants.of(1, 0, 60), risks))
    assert outcome.persons[:, 5, 65] == pytest.approx(expm(5 * np.array([[-40.5, 40], [0.3, -0.3]]))[0], rel=1e-10)


def test_the_error_is_of_second_order():
    coarse, fine, finest = (solve(two_groups(Entrants.of(1, [0, 1], 0, 60)), n).persons.sum() for n in (1, 2, 4))
    assert (coarse - fine) / (fine - finest) == pytest.approx(4, rel=0.05)


def test_each_group_balances():
    outcome = solve(awkward())
    leaving = outcome.events[[Event.DEATH, Event.CHANGE, Event.EMIGRATION]].sum(axis=(0, -1))
    assert np.diff(outcome.persons.sum(axis=-1)) == pytest.approx(outcome.entries.sum(axis=0) - leaving, abs=1e-3)
