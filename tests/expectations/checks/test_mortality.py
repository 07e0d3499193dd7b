from dataclasses import replace

import pytest
from checked import SEX, VALUE, at, changed, failing, made_up

from cohortflow.expectations.checks import mortality

DEATHS, EXPOSURE, POPULATION = (made_up(dataset) for dataset in ("deaths", "exposure", "population"))


def test_deaths_need_exposure_except_among_the_last_survivors():
    deaths = changed(DEATHS, 1.0, at(2001, 10) | at(2001, 99))
    exposure = changed(EXPOSURE, 0.0, at(2001, 10, "male") | at(2001, 99))
    assert failing(mortality.DEATHS_HAVE_EXPOSURE, deaths, exposure) == [(2001, "male", 10)]


def test_exposure_is_compared_with_one_january_where_there_is_no_second():
    exposure = changed(EXPOSURE, VALUE * 1.6, at(2005, sex="male"))
    assert failing(mortality.EXPOSURE_MATCHES_POPULATION, DEATHS, exposure, POPULATION) == [(2005, "male")]


def test_exposure_is_compared_at_each_age():
    exposure = changed(EXPOSURE, VALUE * 1.2, at(2002, 30, "male"))
    assert failing(mortality.EXPOSURE_MATCHES_BY_AGE, DEATHS, exposure, POPULATION) == [(2002, "male", 30)]


def test_women_at_risk_are_compared_with_the_population():
    women = changed(made_up("fertility_exposure"), VALUE * 3, at(2001))
    assert failing(mortality.MOTHERS_MATCH_POPULATION, made_up("births"), women, POPULATION) == [(2001, "female")]


@pytest.mark.parametrize("ages", [range(101), range(60, 90)])
@pytest.mark.parametrize(("factor", "found"), [(1, 0), (1000, 12), (0.001, 12)])
def test_rates_in_another_unit_are_found_at_any_ages(ages, factor, found):
    rates = changed(made_up("death_rate", ages=ages), VALUE * factor)
    assert len(failing(mortality.RATES_PER_PERSON, rates)) == found


def test_swapped_deaths_and_exposures_are_found():
    swapped = replace(DEATHS, cells=EXPOSURE.cells), replace(EXPOSURE, cells=DEATHS.cells)
    assert len(failing(mortality.RATES_PER_PERSON, *swapped)) == 12


def test_a_twentieth_of_the_deaths_gives_an_implausible_life():
    assert len(failing(mortality.LIFE_EXPECTANCY_PLAUSIBLE, changed(DEATHS, VALUE / 20), EXPOSURE)) == 12


def test_swapped_sexes_are_found():
    rates = made_up("death_rate")
    swapped = replace(rates, cells=rates.cells.with_columns(SEX.replace({"female": "male", "male": "female"})))
    assert failing(mortality.WOMEN_OUTLIVE_MEN, swapped) == [(2004,), (2005,)]
