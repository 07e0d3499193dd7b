import csv
import io

import pytest
from command import Cohortflow

pytestmark = pytest.mark.slow


def test_sql_gives_the_same_rows_in_each_format(published):
    query = "SELECT 'DEMO1' AS country, 1.25::DOUBLE AS rate, NULL AS gap, '=1+1' AS text"
    assert published.json(query) == [{"country": "DEMO1", "rate": 1.25, "gap": None, "text": "=1+1"}]
    rows = list(csv.reader(io.StringIO(published("sql", query, "--format", "csv").stdout)))
    assert rows == [["country", "rate", "gap", "text"], ["DEMO1", "1.25", "", "'=1+1"]]
    assert published("sql", query).stdout.splitlines()[-1].split() == ["DEMO1", "1.25", "=1+1"]


def test_sql_pivots_and_tells_the_time(published):
    pivot = "PIVOT (SELECT country, sex FROM fits) ON sex USING count(*) ORDER BY country"
    assert [row["country"] for row in published.json(pivot)] == ["DEMO1", "DEMO2"]
    assert published.json("SELECT now() AS moment")[0]["moment"].startswith("20")


def test_sql_only_reads(published, tmp_path):
    target = tmp_path / "out.csv"
    for statement in ("DROP VIEW fits", f"COPY fits TO '{target}'", "SELECT 1; DELETE FROM store.fits"):
        assert "read-only" in published("sql", statement, status=1).stderr
    assert not target.exists()
    assert "fitz" in published("sql", "FROM fitz", status=1).stderr


def test_lineage_goes_from_a_fit_id_to_checks_settings_code_and_files(published):
    fit = published.value("SELECT fit_id FROM fits WHERE (country, model, sex) = ('DEMO2', 'lee_carter_svd', 'male')")
    text = published("lineage", fit[:10]).stdout
    deaths = published.value("SELECT snapshot_id FROM snapshots WHERE name LIKE '%DEMO2.Deaths%'")
    code = published.value("SELECT code_version FROM runs")
    assert all(part in text for part in ("fit lee_carter_svd DEMO2 male", "check DEMO2", "Settings: {", code, deaths))
    assert "project baseline DEMO1" in published("lineage", "demo1").stdout
    assert "no result" in published("lineage", "XYZ", status=1).stderr


def test_an_empty_home_says_what_to_do(tmp_path):
    cohortflow = Cohortflow(tmp_path / "home")
    assert "cohortflow refresh" in cohortflow("status").stdout
    assert "cohortflow refresh" in cohortflow("sql", "SELECT 1", status=1).stderr
    cohortflow("sql", status=2)


def test_a_mistyped_setting_is_named_before_anything_starts(tmp_path):
    cohortflow = Cohortflow(tmp_path / "home", settings="[countries.DNK.mortality]\nyeras = [1990, 2000]\n")
    assert "Did you mean `years`?" in cohortflow("refresh", "--offline", status=1).stderr
    assert not (cohortflow.home / "prefect").exists()
