from dataclasses import replace

import polars as pl
from checked import VALUE, at, changed, failing, made_up, with_rows

from cohortflow.expectations.checks.sums import AGES_ADD_UP, SEXES_ADD_UP


def with_totals(extract, *keys):
    return with_rows(extract, extract.cells.group_by(keys).agg(VALUE.sum(), is_sum=pl.lit(True)))


def test_a_sex_that_does_not_add_to_the_total_is_found():
    population = with_totals(made_up("population"), "year", "age", "open_age")
    assert failing(SEXES_ADD_UP, changed(population, VALUE * 1.1, at(2001, 30, "male"))) == [(2001, "total", 30)]


def test_thousands_need_not_add_up_exactly():
    population = changed(with_totals(made_up("population"), "year", "age", "open_age"), VALUE.round(0) // 500 * 500)
    assert failing(SEXES_ADD_UP, population)
    assert not failing(SEXES_ADD_UP, replace(population, traits=frozenset({"rounded"})))


def test_ages_that_do_not_add_to_the_total_are_found():
    population = with_totals(made_up("population"), "year", "sex")
    assert failing(AGES_ADD_UP, changed(population, VALUE / 2, at(2001, 30, "male"))) == [(2001, "male", None)]
