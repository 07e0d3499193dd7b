"""Real files of Statistics Denmark and Destatis against the offices' published figures."""

from functools import cache

import polars as pl
import pytest
from office_tables import read

from cohortflow.common.errors import UnsuitableFileError
from cohortflow.transforms.readers.document import Hints
from cohortflow.transforms.unpacking import unpack

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cells(real_data):
    @cache
    def extracts(pattern):
        (path,) = real_data.glob(f"d*/**/{pattern}*")
        return read(path.read_bytes(), path.name)

    def cells(pattern, dataset, country=None, **keys):
        (extract,) = (e for e in extracts(pattern) if e.dataset == dataset and e.country == (country or e.country))
        return extract.cells.filter(True, **keys)

    return cells


@pytest.mark.parametrize(
    ("pattern", "dataset", "keys", "published"),
    [
        ("FOLK2", "population", {"year": 2008}, 5_475_791),
        ("FOLK1A_api_labels", "population", {"year": 2008}, 5_475_791),
        ("FOLK1A_api_codes", "population", {"year": 2008, "sex": "male", "age": 0}, 32_976),
        ("FOLK1A_web", "population", {"year": 2020}, 5_822_763),
        ("FOD207", "deaths", {"year": 2010}, 54_368),
        ("FOD33", "fertility_rate", {"year": 1973, "age": 23}, 0.1434),
        ("FRDK118", "projected_population", {"year": 2060, "variant": "2018 projection"}, 6_598_181),
        ("HISB8", "survivors", {"year": 1982, "year_span": 2, "sex": "male", "age": 1}, 99_088),
        ("HISB8", "death_probability", {"year": 1982, "sex": "male", "age": 0}, 0.00912),
        ("HISB8", "life_expectancy", {"year": 1982, "sex": "female", "age": 99}, 2.08),
        ("12411-0005_pop_classic", "population", {"country": "DEUTNP", "year": 2023}, 84_358_845),
        ("12411-0005_pop_ffcsv", "population", {"year": 2005}, 82_500_849),
        ("12411-0006", "population", {"country": "DEUTW", "year": 1990}, 62_679_035),
        ("12411-0006", "population", {"country": "DEUTNP", "year": 1991}, 79_753_227),
        ("12411-0013_pop_laender_de", "population", {"year": 2018}, 82_792_351),
        ("12411-0013_pop_laender_ffcsv", "population", {"year": 2024}, 83_456_045),
        ("12613-0003", "deaths", {"country": "DEUTNP", "year": 1989}, 903_441),
        ("12612-0001", "births", {"year": 1950}, 1_116_701),
        ("12612-0002_births_month_classic", "monthly_births", {"year": 1950}, 1_116_701),
        ("12612-0002_births_month_ffcsv", "monthly_births", {"year": 1950}, 1_116_701),
        ("12612-0009", "tfr", {"year": 2024}, 1.352),
        ("12711-0006_migration_en", "net_migration", {"year": 2021}, 329_163),
        ("12621-0001*_de", "death_probability", {"year": 1993, "year_span": 3, "sex": "male", "age": 0}, 0.00698929),
        ("12621-0001*_en", "death_probability", {"year": 1993, "sex": "female", "age": 55}, 0.00445438),
    ],
)
def test_published_figures(cells, pattern, dataset, keys, published):
    assert cells(pattern, dataset, is_sum=False, **keys)["value"].sum() == published


def test_projection_in_thousands(cells):
    variant = "15th projection, variant 01 (G2L2W1)"
    projected = cells("12421-0002", "projected_population", year=2031, sex="total", variant=variant)
    assert projected.filter(pl.col("age").is_null())["value"].item() == 83_643_500


@pytest.mark.parametrize(
    ("pattern", "dataset"), [("FOD207", "deaths"), ("12613-0003", "deaths"), ("12711-0006_migration_en", "emigration")]
)
def test_ages_add_up_to_the_printed_totals(cells, pattern, dataset):
    women = cells(pattern, dataset, sex="female")
    parts = women.filter(~pl.col("is_sum")).group_by("year").agg(pl.col("value").sum()).sort("year")
    assert parts.equals(women.filter("is_sum").select("year", "value"))


@pytest.mark.parametrize(("rates", "totals"), [("FOD33", "FOD33"), ("12612-0008", "12612-0009")])
def test_fertility_rates_add_up_to_the_printed_tfr(cells, rates, totals):
    summed = cells(rates, "fertility_rate").group_by("year").agg(pl.col("value").sum()).sort("year")["value"]
    rounding = 35 * 0.00005 + 0.0005
    assert (summed - cells(totals, "tfr")["value"]).abs().max() < rounding


def test_danish_fertility_is_by_age_reached(cells):
    rates = cells("FOD33", "fertility_rate", year=2010)
    hfd_mean_age = 30.59  # completed ages would need half a year added
    assert (rates["age"] * rates["value"]).sum() / rates["value"].sum() == pytest.approx(hfd_mean_age, abs=0.03)


def test_the_pyramid_is_of_31_december_and_of_all_germany(cells):
    pyramid = cells("projection14", "population", "DEUTNP")
    counted = cells("12411-0006", "population", "DEUTNP", is_sum=False, open_age=False)
    # The two files give different revisions of some years around the census of 2011.
    both = pyramid.join(counted, on=["sex", "year", "age"]).filter(~pl.col("year").is_between(2010, 2014))
    assert both.height == 24 * 2 * 85
    assert (both["value"] - both["value_right"]).abs().max() <= 500
    assert pyramid.filter(year=1990)["value"].sum() == pytest.approx(79_113_000, rel=0.001)
    assert pyramid.filter(year=2000, age=95)["value"].to_list() == [None, None]
    assert cells("projection14", "projected_population")["variant"].n_unique() == 27


def test_municipalities_add_up_to_denmark(real_data):
    (sheet,) = unpack("FOLK1A.xlsx", (real_data / "dst/FOLK1A_web_en_2020Q1.xlsx").read_bytes(), Hints())
    lines = sheet.text.splitlines(keepends=True)
    ages = 126
    areas = [lines[start : start + ages] for start in range(3, len(lines), ages)]
    body = [line for area in areas[1:] if ";Region " not in area[0] for line in area]
    (extract,) = read("".join([*lines[:3], "2020K1;2020Q1" + body[0][1:], *body[1:]]))
    assert extract.cells["value"].sum() == 5_822_763


def test_subgroups_and_unrelated_tables_are_unsuitable(real_data):
    paths = [
        *real_data.glob("destatis/*germans_only*"),
        *real_data.glob("d*/wire/*.csv"),
        *real_data.glob("d*/wire/*.zip"),
    ]
    assert len(paths) == 9
    for path in paths:
        with pytest.raises(UnsuitableFileError):
            read(path.read_bytes(), path.name, dataset="population")


@pytest.mark.parametrize("pattern", ["FOLK2*", "FOLK1A_api_codes*"])
def test_a_renamed_population_is_known_by_its_figures(real_data, cells, pattern):
    (path,) = real_data.glob(f"dst/{pattern}")
    (renamed,) = read(path.read_bytes(), "data")
    assert renamed.cells.equals(cells(pattern.rstrip("*"), renamed.dataset))
    assert renamed.dataset == "population"
