import pytest
from checked import YEAR, at, changed, failing, made_up, with_rows

from cohortflow.expectations.checks.cells import KEYS_UNIQUE, NOT_NEGATIVE, VALUES_PRESENT


def test_a_repeated_row_is_found():
    deaths = made_up("deaths")
    repeated = with_rows(deaths, deaths.cells.filter(at(2002, 40, "male")))
    assert failing(KEYS_UNIQUE, repeated) == [(2002, "male", 40)] * 2


def test_two_providers_may_give_the_same_cell():
    assert failing(KEYS_UNIQUE, made_up("deaths"), made_up("deaths", "hmd")) == []


@pytest.mark.parametrize("value", [-0.01, float("inf"), float("nan")])
def test_an_impossible_value_is_found(value):
    exposure = changed(made_up("exposure"), value, at(2003, 99, "female"))
    assert failing(NOT_NEGATIVE, exposure) == [(2003, "female", 99)]


def test_net_migration_may_be_negative():
    assert failing(NOT_NEGATIVE, changed(made_up("net_migration"), -5.0)) == []


def test_a_blank_year_is_reported_once():
    assert failing(VALUES_PRESENT, changed(made_up("deaths"), None, YEAR == 2001)) == [(2001,)]
