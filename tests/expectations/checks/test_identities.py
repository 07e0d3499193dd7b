import pytest
from checked import VALUE, at, changed, failing, made_up

from cohortflow.expectations.checks import identities


@pytest.mark.parametrize(
    ("check", "factor", "where", "expected"),
    [
        (identities.EVENTS_MATCH_RATES, 1.5, at(2002), [(2002,)]),
        (identities.EVENTS_MATCH_RATES_CLOSELY, 1.05, at(2002), [(2002,)]),
        (identities.EVENTS_MATCH_RATES_BY_AGE, 1.05, at(2002, 30), [(2002, 30)]),
    ],
)
def test_births_must_equal_rate_times_exposure(check, factor, where, expected):
    births = changed(made_up("births"), VALUE * factor, where)
    assert failing(check, births, made_up("fertility_rate"), made_up("fertility_exposure")) == expected


def test_deaths_must_equal_rate_times_exposure():
    rates = changed(made_up("death_rate"), VALUE * 2, at(2002, sex="male"))
    assert failing(identities.EVENTS_MATCH_RATES, made_up("deaths"), rates, made_up("exposure")) == [(2002, "male")]
