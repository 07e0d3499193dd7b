import tomllib

import duckdb
import numpy as np
import polars as pl
import pytest
from pages import examples
from populations import EXAMPLES, example
from storable import assert_storable

from cohortflow import simulate

pytestmark = pytest.mark.slow  # the first to run compiles the simulator


def means(table, indicator, subgroup="all"):
    rows = table.filter(indicator=indicator, subgroup=subgroup)
    return rows.group_by("year").agg(pl.col("value").mean()).sort("year")["value"].to_numpy()


@pytest.fixture(scope="module")
def cohort_effect():
    return simulate(EXAMPLES / "cohort_effect.toml")


@pytest.mark.parametrize("table", ["simulations", "simulation_equations"])
def test_those_born_in_the_second_decade_live_longer(cohort_effect, table):
    assert_storable(cohort_effect)
    expectancy = means(cohort_effect[table], "cohort_life_expectancy")
    assert expectancy.size == 30
    assert expectancy[10:20].mean() - expectancy[:10].mean() == pytest.approx(1.2, abs=0.1)
    assert means(cohort_effect[table], "cohort_life_expectancy", "group_2").mean() == pytest.approx(54.67, abs=0.1)


def test_fertility_is_that_of_the_file(cohort_effect):
    equations = cohort_effect["simulation_equations"]
    assert means(equations, "aggregate_fertility", "group_2") == pytest.approx(np.repeat([0.4, 0.2, 0.4], 10))
    assert means(equations, "tfr", "group_1") == pytest.approx(2)
    assert means(equations, "old_age_dependency")[0] == 0


def test_without_noise_no_variance_is_systematic(cohort_effect):
    split = cohort_effect["simulation_variance"]
    assert split["systematic"].max() == 0
    assert split["break_even_size"].is_null().all()


def test_more_replicates_and_threads_leave_the_first_as_they_were(cohort_effect):
    two = simulate(example("cohort_effect", replicates=2), threads=3)
    for table in ("simulations", "simulation_ages"):
        assert two[table].equals(cohort_effect[table].filter(pl.col("replicate") <= 2))


def test_a_cohorts_mortality_is_its_groups_weighted_by_its_composition():
    ages = simulate(example("marriage", replicates=1))["simulation_equation_ages"].drop_nulls()
    single, married, everyone = (ages.filter(subgroup=group) for group in ("not_married", "married", "all"))
    share, age = married["exposure"] / everyone["exposure"], everyone["age"].to_numpy() + 0.5
    rate = share * 0.000027 * np.exp(0.097 * age) + (1 - share) * 0.00015 * np.exp(0.08 * age)
    assert (everyone["deaths"] / everyone["exposure"]).to_numpy() == pytest.approx(rate.to_numpy(), rel=0.01)
    assert married["persons"][0] == 3 * single["persons"][0] == 15_000
    assert share[40] < 0.1


def test_the_variance_split_foretells_that_of_a_larger_fund():
    def fund(size):
        population = [{"group": "pensioners", "size": size, "age": 65}]
        tables = simulate(example("pension_fund", years=12, replicates=300, population=population))
        split, runs = (
            tables[name].filter(indicator="population", subgroup="all", year=12)
            for name in ("simulation_variance", "simulations")
        )
        return split.row(0, named=True), runs["value"]

    (small, survivors), (large, _) = fund(1000), fund(10_000)
    error = 3 * np.sqrt(2 / 300)  # three standard errors of a variance
    assert small["idiosyncratic"] == pytest.approx(survivors.mean() * (1 - survivors.mean() / 1000), rel=error)
    assert small["idiosyncratic"] + small["systematic"] == pytest.approx(survivors.var(), rel=error)
    assert large["systematic"] == pytest.approx(100 * small["systematic"])
    assert large["break_even_size"] == pytest.approx(small["break_even_size"], rel=np.sqrt(2) * error)


def test_a_drift_without_shocks_scales_the_rates_by_their_loadings():
    noise = {"drift": -0.1, "sigma": 0, "ages": [0, 70], "loadings": [1, 0.5]}
    tables = simulate(example("pension_fund", replicates=1, noise=noise, deaths=[{"law": "constant", "rate": 0.1}]))
    years = np.arange(25)
    expected = 0.1 * np.exp(-0.1 * years * np.where(years < 5, 1, 0.5))
    assert means(tables["simulation_equations"], "death_rate") == pytest.approx(expected)


def test_the_examples_on_the_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(EXAMPLES)
    file, _ = examples("microsimulation.md", "toml")
    ((_, _, query),), names = examples("microsimulation.md", "sql"), {}
    assert means(simulate(tomllib.loads(file[2]))["simulations"], "changes_in", "other")[0] > 300
    for _, _, code in examples("microsimulation.md", "python"):
        exec(code, names)
    assert names["rates"]["slope"].to_list() == pytest.approx([-0.05, 0.08, 0.08, 0.097], abs=0.015)
    with duckdb.connect() as connection:
        connection.register("simulation_ages", names["tables"]["simulation_ages"])
        assert connection.execute(query).fetchone() == pytest.approx((60, 0.75, 0.0118), abs=0.002)
