import pytest
from checked import VALUE, at, births_by_sex, changed, failing, made_up

from cohortflow.expectations.checks import fertility


@pytest.mark.parametrize(
    ("girls", "boys", "years"),
    [(40_000, 42_200, 0), (42_200, 40_000, 6), (40_000, 60_000, 6), (110, 90, 0), (300_000, 349_000, 0)],
    ids=["usual", "swapped", "too many boys", "chance", "sex selection"],
)
def test_sex_ratio_at_birth(girls, boys, years):
    assert len(failing(fertility.SEX_RATIO_AT_BIRTH, births_by_sex(girls, boys))) == years


@pytest.mark.parametrize("factor", [10, 0.1])
def test_total_fertility_outside_its_range_is_found(factor):
    assert failing(fertility.TFR_IN_RANGE, changed(made_up("fertility_rate"), VALUE * factor, at(2001))) == [(2001,)]


def test_a_few_ages_give_no_total_fertility_but_must_be_per_woman():
    rates = made_up("fertility_rate", years=[2000], ages=[30])
    assert failing(fertility.TFR_IN_RANGE, rates) == []
    assert failing(fertility.RATES_PER_WOMAN, changed(rates, VALUE * 1000)) == [(2000, 30)]


def test_births_by_age_are_compared_with_total_births():
    births = changed(made_up("births", "hfd"), VALUE * 0.9, at(2003))
    totals = births_by_sex(41_800, 44_000)
    assert failing(fertility.BIRTHS_ADD_UP, births, made_up("fertility_exposure", "hfd"), totals) == [(2003,)]


@pytest.mark.parametrize(("unit", "years"), [(1, 0), (1000, 5)])
def test_a_population_in_thousands_has_too_few_infants(unit, years):
    population = changed(made_up("population"), VALUE / unit)
    assert len(failing(fertility.INFANTS_MATCH_BIRTHS, population, births_by_sex(49_000, 51_500))) == years
