import numpy as np
import polars as pl
import pytest
from harmonising import AGE, FERTILITY, PERSONS, VALUE, YEAR, column, edited, extract, grouped, made_up, run
from numpy.testing import assert_allclose, assert_array_equal

BIRTHS = (PERSONS * FERTILITY)[15:50]


def fertility(*extracts):
    return run(*extracts).tables["fertility"].filter(year=2001)


@pytest.mark.parametrize(
    "datasets",
    [
        ("births", "fertility_exposure"),
        ("births", "population"),
        ("births", "fertility_rate"),
        ("fertility_rate", "exposure"),
        ("fertility_rate", "population"),
    ],
)
def test_any_two_quantities_give_the_third(datasets):
    table = fertility(*map(made_up, datasets))
    assert_allclose(table.select("births", "exposure", "rate"), np.c_[BIRTHS, PERSONS[15:50], FERTILITY[15:50]])


def test_the_hfds_rates_stand_and_its_open_age_is_not_split():
    rates = edited(made_up("fertility_rate", "hfd", ages=range(12, 56)), lambda c: c.with_columns(open_age=AGE == 55))
    table = fertility(rates, made_up("births", "hfd", ages=range(12, 56), times=1.01), made_up("exposure", "hmd"))
    assert_array_equal(table["rate"], FERTILITY[12:56])
    assert not table["estimated"].any()


def test_ages_reached_become_completed_ages_with_the_tfr_kept():
    def schedule(exact_age):
        return 0.13 * np.exp(-(((exact_age - 30) / 5) ** 2) / 2)

    rows = {"sex": "female", "year": 2001, "age": range(15, 50), "value": schedule(np.arange(15, 50))}
    table = fertility(extract("fertility_rate", rows, "dst", traits=["age_reached"]))
    assert table["rate"].sum() == pytest.approx(rows["value"].sum(), rel=1e-12)
    assert_allclose(table["rate"], FERTILITY[14:50], atol=6e-4)
    assert table["estimated"].all()


def test_five_year_groups_keep_births_and_the_tfr():
    births = grouped(made_up("births"), 45, 5)
    table = fertility(births, made_up("population"))
    assert table["births"].sum() == pytest.approx(BIRTHS.sum())
    assert_allclose(table["rate"], FERTILITY[15:50], atol=2e-3)
    rates = edited(grouped(made_up("fertility_rate"), span=5), lambda cells: cells.with_columns(VALUE / 5))
    assert fertility(rates)["rate"].sum() == pytest.approx(FERTILITY[15:50].sum())


def test_an_offices_births_by_the_childs_sex_add_up_within_the_hfds_ages():
    births = made_up("births", "dst", ages=range(10, 65), sexes=["female", "male"], times=0.5)
    tables = run(births, made_up("population", "dst")).tables
    total = (PERSONS * FERTILITY)[10:65].sum()
    assert (tables["fertility"]["age"].min(), tables["fertility"]["age"].max()) == (12, 55)
    assert column(tables["fertility"], "births", year=2001).sum() == pytest.approx(total)
    assert_allclose(column(tables["births"], "births", year=2001), [total / 2, total / 2])


def test_sources_with_different_ages_share_one_grid():
    hfd = made_up("fertility_rate", "hfd", ages=range(12, 56), years=[2000])
    table = run(hfd, made_up("fertility_rate", "dst"), calibrate=False).tables["fertility"]
    assert_array_equal(column(table, "rate", year=2001), np.r_[np.zeros(3), FERTILITY[15:50], np.zeros(6)])
    assert set(table.filter(year=2001)["source"]) == {"dst"}


def test_births_are_counts_by_sex_then_totals_then_rates_times_exposure():
    by_sex = extract("births", {"sex": ["female", "male"], "year": 2000, "value": [1.0, 2.0]}, "dst")
    totals = extract("births", {"year": [2000, 2001], "value": [4.0, 5.0]}, "hfd")
    months = extract("monthly_births", {"year": [2002] * 12 + [2003], "month": [*range(1, 13), 1], "value": 1.0}, "dst")
    tables = run(by_sex, totals, months, made_up("fertility_rate", "hfd"), made_up("exposure", "hmd")).tables
    assert tables["births"].select("sex", "year", "births", "source", "estimated").rows() == [
        ("female", 2000, 1, "dst", False),
        ("male", 2000, 2, "dst", False),
        ("total", 2001, 5, "hfd", False),
        ("total", 2002, 12, "dst", False),
        ("total", 2003, pytest.approx(BIRTHS.sum()), "hfd", True),
    ]
    assert tables["monthly_births"].height == 13


def test_births_of_some_mothers_are_no_total():
    assert "births" not in run(made_up("births", ages=range(20, 30)), made_up("population")).tables


def test_a_missing_rate_stays_missing_through_the_conversion():
    rates = made_up("fertility_rate", "dst", traits=["age_reached"])
    holed = edited(rates, lambda cells: cells.with_columns(pl.when((AGE != 30) | (YEAR != 2001)).then(VALUE)))
    assert fertility(holed).filter(pl.col("rate").is_null())["age"].to_list() == [29, 30]


def test_zeros_that_fill_a_table_of_all_ages_are_no_ages_of_mothers():
    rates = made_up("fertility_rate", ages=range(111))
    padded = edited(rates, lambda cells: cells.with_columns(VALUE * AGE.is_between(15, 49)))
    assert column(run(padded).tables["fertility"], "age", year=2000).tolist() == list(range(12, 56))
