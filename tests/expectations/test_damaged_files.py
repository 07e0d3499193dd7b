"""Damage that must quarantine a country, whichever check finds it."""

import polars as pl
import pytest
from checked import SEX, VALUE, YEARS, at, changed, failed, is_blocked, made_up
from hypothesis import given, settings
from hypothesis import strategies as st

from cohortflow.common.errors import ReadError
from cohortflow.sources.made_up import make_population
from cohortflow.sources.sample import sample_files
from cohortflow.transforms.reading import read_file

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def sample():
    return sample_files(make_population(1, 0))


def read(name, text):
    return list(read_file(name, text.encode()).extracts)


def is_stopped(name, text):
    try:
        return is_blocked(read(name, text))
    except ReadError:
        return True


@pytest.mark.parametrize("number", [1, 2])
def test_the_sample_fails_no_check_at_all(number):
    files = sample_files(make_population(number, 0))
    assert failed([extract for name, text in files.items() for extract in read(name, text)]) == []


@pytest.mark.parametrize("dataset", ["exposure", "deaths", "population", "death_rate", "fertility_rate", "births"])
@pytest.mark.parametrize(
    ("where", "factor"),
    [(at(YEARS[0]), 0.001), (at(YEARS[2]), 1000), (at(YEARS[-1]) & (SEX != "male"), 0.001)],
    ids=["first", "middle", "last year of one sex"],
)
def test_a_year_in_another_unit_blocks_with_no_other_file(dataset, where, factor):
    assert is_blocked([changed(made_up(dataset), VALUE * factor, where)])


@pytest.mark.parametrize("table", ["Deaths_1x1", "Population", "asfrRR"])
@pytest.mark.parametrize("lines", [12, 300, -1])
def test_a_provider_file_cut_mid_year_is_stopped(sample, table, lines):
    name = next(name for name in sample if table in name)
    assert is_stopped(name, "".join(sample[name].splitlines(keepends=True)[:lines]))


@settings(max_examples=20)
@given(order=st.permutations(["year", "sex", "age"]), rows=st.integers(5, 1211))
def test_a_tidy_file_cut_anywhere_is_stopped_unless_a_whole_table_remains(order, rows):
    kept = made_up("deaths").cells.sort(order).head(rows).select("sex", "year", "age", deaths="value")
    sexes, years, ages = (kept[key].n_unique() for key in ("sex", "year", "age"))
    whole = rows == sexes * years * ages and (years > 1 or ages > 85)
    text = kept.with_columns(country=pl.lit("XMA")).write_csv()
    assert is_stopped("deaths.csv", text) != whole
