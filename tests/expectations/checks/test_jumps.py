import pytest
from checked import AGE, VALUE, YEAR, at, changed, failing, made_up

from cohortflow.expectations.checks import jumps


@pytest.mark.parametrize(
    ("check", "dataset", "factor"),
    [
        (jumps.PERSONS_CONTINUOUS, "exposure", 10),
        (jumps.PERSONS_SMOOTH, "population", 1.1),
        (jumps.EVENTS_CONTINUOUS, "deaths", 0.1),
        (jumps.EVENTS_SMOOTH, "death_rate", 0.5),
        (jumps.MIGRATION_CONTINUOUS, "immigration", 1000),
    ],
)
def test_a_jump_is_found_on_the_way_in_and_out(check, dataset, factor):
    extract = changed(made_up(dataset), VALUE * factor, at(2002, sex="male"))
    assert failing(check, extract) == [(2002, "male"), (2003, "male")]


def test_an_epidemic_does_not_block():
    assert failing(jumps.EVENTS_CONTINUOUS, changed(made_up("deaths"), VALUE * 3, at(2002))) == []


@pytest.mark.parametrize(("factor", "found"), [(3, 0), (1000, 2)])
def test_a_population_may_grow_in_a_gap(factor, found):
    censuses = changed(made_up("population", years=[1950, 2000]), VALUE * factor, at(2000))
    assert len(failing(jumps.PERSONS_CONTINUOUS, censuses)) == found


def test_a_jump_from_one_provider_to_the_next_is_found():
    thousands = changed(made_up("population", years=[2008]), VALUE / 1000)
    found = failing(jumps.PERSONS_CONTINUOUS, made_up("population", "hmd"), thousands)
    assert found == [(2008, "female"), (2008, "male")]


@pytest.mark.parametrize(("check", "factor"), [(jumps.NO_SPIKES, 0.001), (jumps.NO_SMALL_SPIKES, 10)])
def test_one_mistyped_cell_is_found(check, factor):
    population = changed(made_up("population"), VALUE * factor, at(2005, 0, "male"))
    assert failing(check, population) == [(2005, "male", 0)]


def test_a_tiny_cohort_is_no_spike():
    assert failing(jumps.NO_SMALL_SPIKES, changed(made_up("population"), VALUE / 3, YEAR - AGE == 1970)) == []
