import polars as pl
import pytest
from harmonising import AGE, PERSONS, VALUE, YEAR, column, edited, extract, grouped, made_up, run
from numpy.testing import assert_allclose, assert_array_equal

CELL = {"sex": "female", "year": 2001}


def population(*extracts):
    return run(*extracts).tables["population"]


def test_ages_above_110_join_the_open_group():
    rows = {"sex": "female", "year": 2001, "age": range(126), "value": 1.0}
    assert population(extract("population", rows, "dst")).select("age", "open_age", "persons").row(-1) == (
        110,
        True,
        16,
    )


def test_a_users_highest_age_is_no_open_group_but_an_offices_table_gets_its_tail():
    assert population(made_up("population", ages=range(101)))["age"].max() == 100
    table = population(made_up("population", "dst", ages=range(101)), made_up("deaths", "dst")).filter(**CELL)
    assert_allclose(table["persons"], PERSONS, rtol=0.02)
    assert table["estimated"].arg_max() == 101


@pytest.mark.parametrize("order", [1, -1])
def test_exact_single_ages_by_sex_beat_other_tables_whenever_they_came(order):
    tables = [
        made_up("population", "dst", table="best"),
        made_up("population", "dst", table="thousands", times=1.01, traits=["rounded"]),
        made_up("population", "dst", table="sexless", times=2.02, sexes=["total"]),
        grouped(made_up("population", "dst", table="five years", times=1.01), 85, 5),
        grouped(made_up("population", "dst", table="lower top"), 99),
    ]
    table = population(*tables[::order])
    assert_array_equal(column(table, "persons", **CELL), PERSONS)
    assert not table["estimated"].any()


def test_a_revised_open_group_is_not_filled_from_an_older_table():
    revised = grouped(made_up("population", "dst", table="revised", times=0.98), 85)
    table = population(made_up("population", "dst"), revised)
    assert column(table, "persons", **CELL).sum() == pytest.approx(0.98 * PERSONS.sum())


def test_a_sexless_year_is_divided_as_the_cohorts_were():
    by_sex = edited(
        made_up("population"), lambda c: c.with_columns(VALUE * (1 + ((pl.col("sex") == "female") & (AGE == 40))))
    )
    result = run(
        by_sex, made_up("deaths"), made_up("population", years=[2004, 2005], sexes=["total"], times=3, table="sexless")
    )
    table = result.tables["population"].filter(year=2004, sex="female")
    assert_allclose(table["persons"][40:43] / PERSONS[40:43], [1.5, 2, 1.5], rtol=1e-3)
    assert table["estimated"].all()
    assert result.tables["population"]["year"].max() == 2004
    assert any("no sexes in 2005" in note for note in result.notes)


def test_thousands_leave_no_deaths_without_exposure():
    thousands = edited(
        made_up("population", "destatis", ages=range(100), traits=["rounded"]),
        lambda c: c.with_columns(VALUE.round_sig_figs(9) // 1000 * 1000),
    )
    table = run(thousands, made_up("deaths", "destatis")).tables["mortality"].filter(**CELL)
    assert (table["exposure"] > 0).all()


@pytest.mark.parametrize(
    ("provider", "totals", "expected"),
    [
        ("destatis", {2010: 81.8, 2011: 81.75, 2012: 80.33, 2013: 80.52}, [2011]),
        ("hmd", {2010: 80.41, 2011: 80.32, 2012: 80.33, 2013: 80.52}, []),  # spread over the years before
        ("destatis", {2022: 83.24, 2023: 83.12, 2024: 83.46}, [2022]),
        ("destatis", {2022: 83.24, 2023: 84.36}, []),  # still on the old basis
        ("destatis", {2022: 83.24, 2023: 84.36, 2024: 83.46}, [2023]),  # an older and a newer download
    ],
)
def test_a_census_is_a_break_in_the_year_that_has_its_step(provider, totals, expected):
    scale = YEAR.replace_strict(totals, return_dtype=pl.Float64)
    series = made_up("population", provider, years=list(totals), country="DEUTNP")
    breaks = run(edited(series, lambda cells: cells.with_columns(VALUE * scale))).tables.get("breaks")
    assert ([] if breaks is None else breaks.filter(kind="census")["year"].to_list()) == expected
