from types import MappingProxyType

import duckdb
import polars as pl
import pytest

from cohortflow import CohortflowError, Warehouse


def test_a_wrong_path_is_refused_and_makes_no_home(tmp_path):
    with pytest.raises(CohortflowError, match="no warehouse"):
        Warehouse(tmp_path / "home")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_view_is_sorted_and_selected(published, monkeypatch):
    monkeypatch.setenv("COHORTFLOW_HOME", str(published.home))
    rows = Warehouse().view("population", country="demo2")
    assert rows.rows() == published.rows("FROM population WHERE country = 'DEMO2' ORDER BY sex, year, age")
    assert rows.equals(Warehouse().view("population", run=1).filter(pl.col("country") == "DEMO2"))


@pytest.mark.slow
def test_every_view_becomes_a_frame(published):
    warehouse = Warehouse(published.home)
    for (name,) in published.rows("SELECT view_name FROM duckdb_views() WHERE schema_name = 'main' AND NOT internal"):
        assert warehouse.view(name).height == published.value(f"SELECT count(*) FROM {name}"), name


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "selection", "message"),
    [
        ("projection", {}, "Did you mean `projections`"),
        ("ledger.runs", {}, "no view"),
        ("fits", {"country": "DEMO"}, "no country `DEMO`. Did you mean"),
        ("fits", {"country": ""}, "no country"),
        ("fits", {"country": "x' OR true --"}, "no country"),
        ("projections", {"scenario": "basline"}, "Did you mean `baseline`"),
        ("fits", {"scenario": "baseline"}, "no column `scenario`"),
        ("fits", {"run": 0}, "no run 0. The latest is 1"),
    ],
)
def test_a_mistyped_name_is_refused_rather_than_selecting_nothing(published, name, selection, message):
    with pytest.raises(CohortflowError, match=message):
        Warehouse(published.home).view(name, **selection)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_a_query_takes_parameters_and_only_reads(published):
    warehouse = Warehouse(published.home)
    assert warehouse.query("SELECT ? AS text", ("it's",)).item() == "it's"
    assert warehouse.query("SELECT $n + 1", MappingProxyType({"n": 1})).item() == 2
    assert warehouse.query("PIVOT (SELECT country, sex FROM births) ON country").columns == ["sex", "DEMO1", "DEMO2"]
    assert warehouse.query("SELECT 1 AS a, 2 AS a").row(0) == (1, 2)
    for statement in ("DROP VIEW fits", "FROM fitz", "SELECT ?", ""):
        with pytest.raises(CohortflowError):
            warehouse.query(statement)


@pytest.mark.slow
def test_the_file_is_not_held_open(own_copy):
    warehouse = Warehouse(own_copy.home)
    before = warehouse.view("runs")
    with duckdb.connect(own_copy.home / "warehouse.duckdb") as writer:
        writer.execute("UPDATE ledger.runs SET command = 'other'")
    assert (before["command"].item(), warehouse.view("runs")["command"].item()) == ("refresh", "other")
