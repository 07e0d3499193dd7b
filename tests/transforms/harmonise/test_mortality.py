import numpy as np
import polars as pl
import pytest
from harmonising import AGE, HAZARD, PERSONS, VALUE, YEAR, column, edited, extract, grouped, made_up, run
from numpy.testing import assert_allclose, assert_array_equal

CELL = {"sex": "female", "year": 2001}


def mortality(*extracts, **settings):
    return run(*extracts, **settings).tables["mortality"]


def months(provider="user"):
    """The cohort of 1970 was born late in its year."""
    rows = [{"year": 1970, "month": month, "value": 100.0 if month < 7 else 200.0} for month in range(1, 13)]
    return extract("monthly_births", rows, provider)


def test_a_tidy_file_of_one_sex_and_some_ages_goes_through_unchanged():
    table = mortality(*(made_up(name, ages=range(55, 90), sexes=["male"]) for name in ("deaths", "exposure")))
    assert table.height == 4 * 35
    assert_array_equal(column(table, "deaths", year=2000), (PERSONS * HAZARD)[55:90])
    assert_array_equal(column(table, "exposure", year=2000), PERSONS[55:90])
    assert not (table["open_age"] | table["estimated"]).any()


@pytest.mark.parametrize(
    "datasets",
    [
        ("deaths", "exposure"),
        ("deaths", "population"),
        ("deaths", "death_rate"),
        ("exposure", "death_rate"),
        ("population", "death_rate"),
    ],
)
def test_any_two_quantities_give_the_third(datasets):
    table = mortality(*map(made_up, datasets))
    assert_allclose(column(table, "exposure", **CELL), PERSONS, rtol=1e-4)
    assert_allclose(column(table, "deaths", **CELL), PERSONS * HAZARD, rtol=1e-4)
    assert_allclose(column(table, "rate", **CELL), HAZARD, rtol=0 if "death_rate" in datasets else 1e-4)


def test_rates_alone_have_no_counts():
    table = mortality(made_up("death_rate"))
    assert_array_equal(column(table, "rate", **CELL), HAZARD)
    assert table["deaths"].is_null().all()


def test_printed_rates_yield_to_the_counts():
    table = mortality(made_up("deaths"), made_up("exposure"), made_up("death_rate", times=2))
    assert_allclose(column(table, "rate", **CELL), HAZARD)


def test_exposure_is_interpolated_where_a_rate_of_zero_hides_it():
    extracts = [edited(made_up(n), lambda c: c.with_columns(VALUE * (AGE != 8))) for n in ("deaths", "death_rate")]
    row = mortality(*extracts).filter(age=8, **CELL).row(0, named=True)
    assert (row["exposure"], row["rate"], row["estimated"]) == (pytest.approx(PERSONS[8]), 0, True)


def test_deaths_without_a_population_get_no_rate_and_a_note():
    result = run(made_up("deaths"), made_up("population", years=[2002, 2003]))
    assert set(result.tables["mortality"].drop_nulls("rate")["year"]) == {2002}
    assert "2000-2001, 2003 have no rates" in result.notes[0]


def test_the_year_before_a_border_change_ends_in_the_old_territory():
    old = made_up("population", years=[2002]).cells.with_columns(old_territory=True)
    population = edited(made_up("population"), lambda c: pl.concat([c.with_columns(VALUE * (1 + (YEAR >= 2002))), old]))
    tables = run(made_up("deaths"), population).tables
    assert_allclose(column(tables["mortality"], "exposure", sex="male", age=30)[:3], PERSONS[30] * np.array([1, 1, 2]))
    assert column(tables["population"], "persons", sex="male", age=30, year=2002) == 2 * PERSONS[30]
    assert tables["breaks"].select("year", "kind").rows() == [(2001, "border")]


def test_one_who_reaches_an_age_and_dies_between_two_januaries_was_exposed():
    population = edited(made_up("population"), lambda cells: cells.with_columns(VALUE * (AGE < 105)))
    assert (mortality(made_up("deaths"), population).filter(**CELL)["exposure"] > 0).all()


def test_deaths_of_unknown_age_are_spread_in_proportion():
    unknown = extract("deaths", [{**CELL, "unknown_age": True, "value": (PERSONS * HAZARD).sum() / 100}]).cells
    table = mortality(edited(made_up("deaths"), lambda cells: pl.concat([cells, unknown])), made_up("exposure"))
    assert_allclose(column(table, "rate", **CELL), 1.01 * HAZARD)
    assert_allclose(column(table, "rate", sex="male", year=2001), HAZARD)


@pytest.mark.parametrize("stock", ["population", "exposure"])
@pytest.mark.parametrize(("deaths_top", "stock_top", "span"), [(100, 85, 1), (99, 110, 1), (85, 85, 5)])
def test_groups_are_split_with_their_totals_kept(stock, deaths_top, stock_top, span):
    table = mortality(grouped(made_up("deaths"), deaths_top, span), grouped(made_up(stock), stock_top, span)).filter(
        **CELL
    )
    assert table["deaths"][deaths_top:].sum() == pytest.approx((PERSONS * HAZARD)[deaths_top:].sum(), rel=1e-12)
    assert table["exposure"][stock_top:].sum() == pytest.approx(PERSONS[stock_top:].sum(), rel=1e-6)
    assert_allclose(table["rate"][:105], HAZARD[:105], rtol=0.03)
    assert table["estimated"].arg_max() == (1 if span > 1 else min(deaths_top, stock_top))
    assert table.filter("open_age")["age"].to_list() == [110]


def test_grouped_rates_alone_are_split():
    deaths, exposure = (grouped(made_up(name), 85, 5).cells for name in ("deaths", "exposure"))
    rates = extract("death_rate", deaths.with_columns(VALUE / exposure["value"]))
    assert_allclose(column(mortality(rates), "rate", **CELL)[:100], HAZARD[:100], rtol=0.05)


def test_broad_groups_are_refused_with_a_note():
    result = run(grouped(made_up("deaths"), 60, 20))
    assert not result.tables
    assert "Deliver finer ages" in result.notes[0]


def test_sexless_data_are_used_only_where_no_rate_by_sex_can_be_had():
    both = made_up("population", sexes=["total"], times=2)
    table = mortality(made_up("deaths"), both)
    assert set(table["sex"]) == {"total"}
    assert_allclose(column(table, "rate", year=2001), HAZARD, rtol=1e-4)
    assert set(mortality(made_up("deaths", "dst"), made_up("population", "dst"), both)["sex"]) == {"female", "male"}


@pytest.mark.parametrize("stock", [made_up("population"), made_up("exposure", traits=["even_births"])])
def test_monthly_births_correct_derived_and_v5_exposures(stock):
    result = run(made_up("deaths"), stock, months())
    table = result.tables["mortality"].filter(**CELL)
    # A third were born in the 181 days to the end of June, and two thirds after them.
    late = (181 / 2 + 2 * (181 + 365) / 2) / 3 / 365 - 1 / 2
    assert_allclose(table["exposure"][29:33] / PERSONS[29:33], [1, 1 + late, 1 - late, 1], atol=1e-3)
    assert_allclose(table["uncorrected_exposure"][1:], PERSONS[1:])
    assert_allclose(table["rate"], table["deaths"] / table["exposure"])
    assert "user monthly_births" in result.used["mortality"]


def test_v6_exposures_are_not_corrected_twice():
    result = run(made_up("deaths", "hmd"), made_up("exposure", "hmd"), made_up("population", "hmd"), months("hmd"))
    assert_array_equal(column(result.tables["mortality"], "exposure", **CELL), PERSONS)
    assert result.used["mortality"] == {"hmd deaths", "hmd exposure"}
