import pytest
from harmonising import AGE, FERTILITY, HAZARD, PERSONS, VALUE, YEAR, column, edited, made_up, run
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError

from cohortflow.settings.data import DataSettings

HMD = [made_up(name, "hmd", years=[2000, 2001]) for name in ("deaths", "exposure", "population")]
LATER = {"sex": "female", "year": 2002}


def office(times=1.03, **options):
    """It counts more people than the HMD does."""
    return [made_up("deaths", "dst", **options), made_up("population", "dst", times=times, **options)]


def test_an_office_extends_the_series_without_a_step_and_with_its_own_counts():
    result = run(*HMD, *office())
    table = result.tables["mortality"]
    assert column(table, "source", sex="male", age=0).tolist() == ["hmd", "hmd", "dst", "dst"]
    assert_allclose(column(table, "rate", **LATER)[:100], HAZARD[:100], rtol=1e-3)
    assert_array_equal(column(table, "deaths", **LATER), PERSONS * HAZARD)
    assert_allclose(column(table, "uncorrected_exposure", **LATER), 1.03 * PERSONS, rtol=1e-4)
    assert_allclose(column(result.tables["population"], "persons", **LATER), 1.03 * PERSONS)
    assert result.tables["breaks"].select("year", "kind").rows() == [(2001, "source")]


def test_a_difference_in_one_cohort_ages_with_it():
    deaths, population = office(times=1)
    miscounted = edited(population, lambda cells: cells.with_columns(VALUE * (1 + 0.1 * (YEAR - AGE == 1960))))
    table = run(*HMD, deaths, miscounted).tables["mortality"]
    assert_allclose(column(table, "exposure", **LATER)[1:80], PERSONS[1:80], rtol=1e-4)


def test_fertility_rates_are_calibrated_and_counted_births_kept():
    hfd = made_up("fertility_rate", "hfd", years=[2000, 2001])
    table = run(hfd, made_up("births", "dst"), *office()).tables["fertility"].filter(year=2002)
    assert table["rate"].sum() == pytest.approx(FERTILITY[15:50].sum(), rel=5e-4)
    assert_array_equal(table["births"], (PERSONS * FERTILITY)[15:50])
    assert_allclose(table["rate"] * table["exposure"], table["births"])


@pytest.mark.parametrize(
    ("extracts", "settings", "note"),
    [
        (office(), {"calibrate": False}, ""),
        (office(times=1.3), {}, "too much to calibrate"),
        (office(years=[2002, 2003]), {}, "a step after 2001 cannot be ruled out"),
    ],
)
def test_what_is_not_calibrated(extracts, settings, note):
    result = run(*HMD, *extracts, **settings)
    assert result.tables["mortality"]["exposure"].equals(result.tables["mortality"]["uncorrected_exposure"])
    assert note in " ".join(result.notes)


def test_an_overcount_that_a_census_removed_is_not_carried_past_it():
    german = {"country": "DEUTNP", "years": range(2009, 2015)}
    hmd = [made_up(name, "hmd", country="DEUTNP", years=range(2009, 2013)) for name in ("deaths", "exposure")]
    counted = edited(
        made_up("population", "destatis", **german), lambda c: c.with_columns(VALUE * (1 + 0.02 * (YEAR <= 2011)))
    )
    table = run(*hmd, counted, made_up("deaths", "destatis", **german)).tables["mortality"]
    assert_allclose(column(table, "rate", sex="male", year=2013), HAZARD, rtol=1e-4)


def test_precedence_is_a_setting_and_every_source_stays_at_hand():
    tables = run(*HMD, *office(), precedence=["dst"]).tables
    assert set(tables["population"]["source"]) == set(tables["mortality"]["source"]) == {"dst"}
    assert set(tables["population_by_source"]["source"]) == {"hmd", "dst"}


@pytest.mark.parametrize("precedence", [["hmd", "hmd"], ["eurostat"]])
def test_a_wrong_precedence_is_refused(precedence):
    with pytest.raises(ValidationError):
        DataSettings(precedence=precedence)


def test_a_users_own_cells_come_first_and_the_rest_is_kept():
    own = [made_up(name, years=[2001], ages=range(55, 90), sexes=["male"]) for name in ("deaths", "exposure")]
    table = run(*own, *HMD).tables["mortality"]
    assert (table.height, table.filter(source="user").height, table["rate"].null_count()) == (444, 35, 0)


def test_overlaps_say_how_far_sources_disagree():
    overlaps = run(*HMD, *office()).overlaps.filter(sex="male", source="hmd", other_source="dst")
    assert_allclose(column(overlaps, "difference", dataset="population"), [0.03, 0.03])
    assert_array_equal(column(overlaps, "difference", dataset="deaths"), [0, 0])
