import numpy as np
import polars as pl
import pytest
from populations import EXAMPLES, example

from cohortflow import CohortflowError, simulate

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def country(published):
    return published.value("SELECT min(country) FROM projected_population")


def test_the_cohort_effect_in_an_empty_home(cohortflow, tmp_path):
    output = cohortflow("simulate", EXAMPLES / "cohort_effect.toml", "--histories", tmp_path / "lives.parquet")
    assert "cohort_life_expectancy" in output.stdout
    stored = cohortflow.rows(
        "SELECT name, replicate, indicator, subgroup, year, value FROM simulations ORDER BY ALL",
    )
    assert stored == sorted(simulate(EXAMPLES / "cohort_effect.toml", threads=1)["simulations"].rows())
    births = cohortflow.value("SELECT sum(value) FROM simulations WHERE indicator = 'births' AND subgroup = 'all'")
    assert pl.scan_parquet(tmp_path / "lives.parquet").filter(event="birth").select(pl.len()).collect().item() == births


def test_a_faulty_file_is_refused_before_a_flow_starts(cohortflow, tmp_path):
    (tmp_path / "faulty.toml").write_text((EXAMPLES / "marriage.toml").read_text().replace("slope", "slop"))
    assert "Did you mean `slope`" in cohortflow("simulate", tmp_path / "faulty.toml", status=1).stderr
    assert not (cohortflow.home / "warehouse.duckdb").exists()


def test_a_national_run_has_a_lineage_and_outlives_a_failed_one(own_copy, country, tmp_path):
    file, text = tmp_path / "national.toml", (EXAMPLES / "national.toml").read_text().replace("= 20\n", "= 2\n")
    file.write_text(text.replace("DNK", country))
    assert "systematic share" in own_copy("simulate", file).stdout
    assert own_copy.value("SELECT count(*) FROM lineage WHERE step = 'simulate national' AND input_kind = 'snapshot'")
    file.write_text("max_persons = 150000\n" + text.replace("DNK", country))
    assert "outgrew its cap" in own_copy("simulate", file, status=1).stderr
    assert own_copy.rows("SELECT DISTINCT status FROM simulations JOIN results USING (result_id)") == [("current",)]


def national(country, **changes):
    closed = {"replicates": 1, "years": 10, "follow_cohorts": False, "immigrants": [], "emigration": []}
    return example("national", **closed | {"warehouse": {"country": country}} | changes)


def test_the_rates_and_the_pyramid_are_the_stored_ones(published, country):
    ages = simulate(national(country), home=published.home)["simulation_equation_ages"].filter(subgroup="female")
    first, where = ages["year"].min(), "WHERE country = ? AND year = ? AND age BETWEEN 20 AND 40"
    persons = published.rows(f"SELECT persons FROM population {where} AND sex = 'female' ORDER BY age", country, first)
    total = published.value(
        "SELECT sum(persons) FROM population WHERE country = ? AND year = ? AND sex != 'total'", country, first
    )
    ages = ages.filter(pl.col("age").is_between(20, 40))
    assert ages.filter(year=first)["persons"].to_numpy() == pytest.approx(np.ravel(persons) * 100_000 / total)
    later, where = ages.filter(year=first + 5), f"{where} AND scenario = 'baseline'"
    for events, source in (("deaths", f"mortality {where} AND sex = 'female'"), ("children", f"fertility {where}")):
        rates = published.rows(f"SELECT rate FROM projected_{source} ORDER BY age", country, first + 5)
        assert (later[events] / later["exposure"]).to_numpy() == pytest.approx(np.ravel(rates))


def test_a_past_year_can_take_the_fitted_rates(published, country):
    year = published.value("SELECT max(year) - 10 FROM mortality WHERE country = ?", country)
    warehouse = {"country": country, "mortality_model": "lee_carter_poisson", "past": "fitted"}
    tables = simulate(national(country, start_year=year, warehouse=warehouse), home=published.home)
    cell = tables["simulation_equation_ages"].filter(subgroup="male", year=year, age=70)
    ax, bx, kt = published.rows(
        "SELECT value FROM coefficients WHERE country = ? AND sex = 'male' AND model = 'lee_carter_poisson' "
        "AND position IN (70, ?) ORDER BY parameter",
        country,
        year,
    )
    assert cell["deaths"][0] / cell["exposure"][0] == pytest.approx(np.exp(ax[0] + bx[0] * kt[0]))


def test_what_the_warehouse_lacks_is_named(published, country):
    for given, message in [
        (national("DNK"), "no data for DNK"),
        (national(country, start_year=1200), "no population by sex at every age on 1 January 1200"),
        (national(country, warehouse={"country": country, "scenario": "basline"}), "Did you mean `baseline`"),
    ]:
        with pytest.raises(CohortflowError, match=message):
            simulate(given, home=published.home)
