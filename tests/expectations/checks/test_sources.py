import pytest
from checked import VALUE, at, changed, failing, made_up

from cohortflow.expectations.checks.sources import SOURCES_AGREE, SOURCES_COMPARABLE


@pytest.mark.parametrize(("check", "factor"), [(SOURCES_AGREE, 1.03), (SOURCES_COMPARABLE, 5)])
def test_providers_that_disagree_are_found(check, factor):
    national = changed(made_up("population", "dst"), VALUE * factor, at(2002))
    assert failing(check, made_up("population", "hmd"), national) == [(2002, "female"), (2002, "male")]
