import numpy as np
import polars as pl
import pytest
from storable import assert_storable

from cohortflow import CohortflowError, simulate

DEATHS = {"law": "constant", "rate": 0.1}
BASE = {
    "name": "made_up",
    "groups": ["a", "b"],
    "years": 4,
    "population": [{"group": "a", "size": 100, "ages": [20, 50]}],
    "deaths": [DEATHS],
}


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"replicate": 3}, "Did you mean `replicates`"),
        ({"groups": ["a", "all"]}, "stands for everyone"),
        ({"population": []}, "no one is ever alive"),
        ({"population": [{"group": "a", "size": 5}]}, "give one of"),
        ({"population": [{"group": "c", "size": 5, "age": 1}]}, "population.0: there is no group `c`"),
        ({"population": [{"group": "a", "size": 5, "pyramid": "male"}]}, r"add \[warehouse\]"),
        ({"deaths": [{"law": "gompertz", "level": 0.1}]}, "needs `slope`"),
        ({"deaths": [DEATHS | {"ages": [20, 40]}]}, "takes no `ages`"),
        ({"deaths": [DEATHS | {"rate": -1}]}, "deaths.0.rate"),
        ({"deaths": [DEATHS | {"rate": "__import__('os')"}]}, "valid number"),
        ({"deaths": [DEATHS | {"from_year": 2020}]}, "outside the simulation"),
        ({"deaths": [{"law": "gompertz", "level": 0.1, "slope": 0.9}]}, "A rate of death is"),
        ({"deaths": [{"law": "piecewise", "ages": [60], "rates": [1]}]}, "begin at age 60"),
        ({"deaths": [{"law": "piecewise", "years": [2], "rates": [1]}]}, "begin in 2"),
        ({"deaths": [{"law": "piecewise", "ages": [0, 9, 5], "rates": [1, 2, 3]}]}, "must ascend"),
        ({"births": [DEATHS | {"to": {"a": 0.5, "b": 0.6}}]}, "add up to 1.1"),
        ({"births": [DEATHS], "deaths": [DEATHS | {"to_age": 90}]}, "follow_cohorts = false"),
        (
            {"start_year": 2020, "deaths": [{"law": "piecewise", "years": [0, 2], "rates": [1, 2]}]},
            "pieces begin before",
        ),
        ({"changes": [DEATHS]}, "say with `to`"),
        ({"max_persons": 99}, "cap of 99"),
        ({"years": 500, "replicates": 100}, "by_age = false"),
    ],
)
def test_a_fault_is_named(changes, message):
    with pytest.raises(CohortflowError, match=message):
        simulate(BASE | changes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age;rate\n0;1", "must have the columns"),
        ("age,sex,rate\n0,male,1", "must have the columns"),
        ("age,rate\n", "no rows"),
        ("age,rate\n0,1,2,3", "not a CSV file"),
        ("age,rate\n0,0.1\n1,nan", "line 3: `rate`"),
        ("age,rate\n0,0.1\n1,", "line 3: `rate`"),
        ("age,rate\n0,0.1\n0,0.2", "two rates"),
        ("year,age,rate\n0,0,1\n0,1,1\n1,0,1", "no rate for age 1 in 1"),
        ("year,age,rate\n2020,0,1\n2021,0,1", "Check `start_year`"),
    ],
)
def test_a_fault_in_a_table_is_named(tmp_path, text, message):
    (tmp_path / "rates.csv").write_text(text)
    with pytest.raises(CohortflowError, match=message):
        simulate(BASE | {"deaths": [{"law": "table", "file": "rates.csv"}]})


@pytest.mark.slow
def test_tables_beside_the_file_give_its_persons_and_rates(tmp_path):
    folder = tmp_path / "elsewhere"
    folder.mkdir()
    (folder / "persons.csv").write_text("age,group\n" + "29,1\n" * 30 + "70.5,2\n")
    (folder / "deaths.csv").write_text("Rate,Age,Year\n0.4,30,2021\n0.1,0,2019\n0.2,30,2019\n0.3,0,2021\n")
    (folder / "births.csv").write_text("age,rate\n20,0.5\n25.5,0.25\n")
    (folder / "file.toml").write_text(
        'name = "tables"\ngroups = ["1", "2"]\nyears = 3\nstart_year = 2020\n[[population]]\nfile = "persons.csv"\n'
        '[[deaths]]\nlaw = "table"\nfile = "deaths.csv"\n[[births]]\nlaw = "table"\nfile = "births.csv"\nto = "2"\n'
    )
    tables = simulate(folder / "file.toml")
    assert_storable(tables)
    cohort = tables["simulation_equation_ages"].filter(subgroup="1")
    assert cohort.select("year", "age").rows() == [(2020, 29), (2021, 30), (2022, 31), (2023, 32)]
    assert cohort["persons"].to_numpy() == pytest.approx(30 * np.exp(-np.cumsum([0, 0.1, 0.4, 0.4])))
    assert (cohort["children"] / cohort["exposure"]).to_list()[:3] == pytest.approx([0.25, 0.25, 0])


@pytest.mark.slow
def test_immigrants_alone_make_a_population_and_a_history(tmp_path):
    immigrants = [{"group": "b", "per_year": 1000, "ages": [20, 30], "from_year": 2001, "to_year": 2002.5}]
    given = BASE | {"population": [], "immigrants": immigrants, "start_year": 2000, "replicates": 2}
    tables = simulate(given, histories=tmp_path / "lives.parquet")
    assert_storable(tables)
    assert tables["simulation_equations"].filter(indicator="immigrants", subgroup="b")["value"].to_list() == (
        pytest.approx([0, 1000, 500, 0])
    )
    lives, rows = pl.read_parquet(tmp_path / "lives.parquet"), tables["simulations"].filter(subgroup="all")
    assert lives.filter(event="immigration")["time"].is_between(2001, 2002.5).all()
    assert lives.filter(event="death").height == rows.filter(indicator="deaths")["value"].sum()
    assert lives.filter(event="end").height == rows.filter(indicator="population", year=2004)["value"].sum()


@pytest.mark.slow
def test_a_population_without_any_rate_only_ages():
    ages = simulate(BASE | {"deaths": []})["simulation_ages"].filter(subgroup="all", year=4)
    assert (ages["persons"].sum(), ages["age"].min() >= 24) == (100, True)
