from datetime import date

import pytest
from made_up_files import SQUARES, hfd, read_all, read_one

from cohortflow.common.errors import ReadError, UnsuitableFileError


@pytest.mark.parametrize("modified", ["02/07/2026", "2026-07-02"])
def test_an_all_country_file_in_either_date_form(modified):
    first, second = read_all(hfd(modified=modified))
    assert (first.country, second.country, first.table, first.released) == (
        "DEMO1",
        "DEMO2",
        "asfrRR",
        date(2026, 7, 2),
    )
    ends = first.cells.filter(year=2000).select("sex", "age", "open_age", "value")[[0, -1]]
    assert ends.rows() == [("female", 12, False, 0.01234), ("female", 55, True, 0.01234)]


@pytest.mark.parametrize(
    ("title", "column", "dataset", "sex"),
    [
        ("Live births", "Total", "births", "total"),
        ("Female population exposure", "Exposure", "fertility_exposure", "female"),
    ],
)
def test_a_country_file_is_named_by_its_title(title, column, dataset, sex):
    found = read_one(hfd(f"Sampleland (made-up), {title} {SQUARES}", column, codes=("",)), "DNKasfrRR.txt")
    assert (found.country, found.dataset, found.cells["sex"][0]) == ("DEMO2", dataset, sex)


@pytest.mark.parametrize(
    ("title", "column", "dataset"),
    [
        ("Period total fertility rates", "TFR", "tfr"),
        ("Period mean ages at birth", "MAB", "mean_age_at_birth"),
        ("Standard deviation in period mean ages at birth", "sdMAB", "sd_age_at_birth"),
    ],
)
def test_indicators_are_those_of_all_ages(title, column, dataset):
    text = f"Exampleland (made-up), {title}\nLast modified: 14/04/2021\nYear {column} {column}40\n2000 1.700 1.632\n"
    for saved in (text, text.replace("2000 1.700 1.632", "2000;1,700;1,632").replace(f" {column}", f";{column}")):
        found = read_one(saved)
        assert (found.dataset, found.cells.select("age", "value").rows()) == (dataset, [(None, 1.7)])


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Cohort fertility rates\nLast modified: 14/04/2021\nCohort Age ASFR\n1950 20 0.1\n", "DEMO1asfrRR.txt"),
        ("Year ARDY ASFR\n2000 20 0.1\n", "DEMO1asfrRR.txt"),
        ("Year Age Cohort ASFR\n2000 20 1980 0.1\n", "DEMO1asfrRR.txt"),
        ("Year Age ASFR ASFR1 ASFR2\n2000 20 0.1 0.06 0.04\n", "DEMO1asfrRR.txt"),
        ("Year Age ASFR\n2000 20 0.1\n", "DEMO1asfrVV.txt"),
        (hfd("Period fertility rates by calendar year and age (vertical parallelograms)"), "asfrRR.txt"),
    ],
    ids=["VH", "VV", "TR", "birth order", "by name", "by title"],
)
def test_other_shapes_are_unsuitable(text, name):
    with pytest.raises(UnsuitableFileError, match="asfrRR, birthsRR"):
        read_all(text, name)


def test_without_a_title_a_total_could_be_anything():
    text = hfd("", "Total", codes=("",))
    assert read_one(text, "DEMO1birthsRR.txt").dataset == read_one(text, country="DEMO1", dataset="births").dataset
    with pytest.raises(ReadError, match="Give --country and --dataset"):
        read_all(text)


def test_an_exposure_without_a_title_is_the_mothers_only_if_its_ages_are():
    text = "Year Age Exposure\n2000 12 5.5\n2000 55 6.5\n"
    assert read_one(text, country="DEMO1", dataset="exposure").dataset == "fertility_exposure"
    with pytest.raises(ReadError, match="no column sex"):
        read_all(text.replace(" 12 ", " 0 "), country="DEMO1", dataset="exposure")


def test_real_rates_add_up_to_the_published_tfr(real_data):
    rates = read_one((real_data / "hfd/2024/asfrRR.txt").read_bytes(), country="DNK").cells.filter(year=2020)
    published = read_one((real_data / "hfd/DNK/DNKtfrRR.txt").read_bytes()).cells.filter(year=2020)["value"].item()
    assert (rates.height, published) == (44, 1.676)
    assert rates["value"].sum() == pytest.approx(published, abs=0.0006)
