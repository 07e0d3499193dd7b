import pytest
from checked import VALUE, at, changed, failing, made_up

from cohortflow.expectations.checks.migration import MIGRATION_PLAUSIBLE


@pytest.mark.parametrize("factor", [1000, -1000])
def test_migration_is_compared_with_the_nearest_population(factor):
    migration = changed(made_up("net_migration"), VALUE * factor, at(2001))
    assert failing(MIGRATION_PLAUSIBLE, migration, made_up("population", years=[2005])) == [(2001,)]
