"""The numbers are made up."""

from datetime import date

import pytest
from office_tables import FOOT, classic_csv, figures, read, read_one

from cohortflow.common.errors import ReadError, UnsuitableFileError

BY_SEX = ";männlich;weiblich\n2020;51;49\n"


def test_the_foot_dates_the_release():
    text = classic_csv("12612-0001", "Lebendgeborene (Anzahl)", BY_SEX)
    assert read_one(text, released=date(2026, 1, 1)).released == date(2023, 12, 3)


def test_measures_and_units_in_rows():
    body = ";;2020\nZuzüge aus dem Ausland;Anzahl;30\nFortzüge in das Ausland;1000;0,5\n"
    extracts = read(classic_csv("12711-0001", "Wanderungsstatistik\nDeutschland", body))
    assert {e.dataset: (figures(e, "year"), e.traits) for e in extracts} == {
        "immigration": ({2020: 30}, set()),
        "emigration": ({2020: 500}, {"rounded"}),
    }


def test_a_whole_life_table_gives_three_of_its_functions():
    body = (
        ";;Probability of death [q(x)];Probability of survival [p(x)];Number of survivors [l(x)];"
        "Number of deaths [d(x)];Life expectancy [e(x)]\n;;rate;rate;number;number;years\n2020/22;;;;;;\n"
        "Male;0 years;0.003;0.997;100000;300;78.3\n;1 year;-;-;-;-;-\n"
    )
    assert {e.dataset: figures(e, "year", "year_span", "age") for e in read(classic_csv("12621-0001", "", body))} == {
        dataset: {(2022, 3, 0): value, (2022, 3, 1): None}
        for dataset, value in (("death_probability", 0.003), ("survivors", 100000), ("life_expectancy", 78.3))
    }


def test_a_date_and_a_sex_in_the_title_hold_for_the_table():
    text = classic_csv("12411-0006", "31.12.2020\nweiblich", ";Bevölkerungsstand\n7-Jährige;12\n")
    assert figures(read_one(text), "sex", "year", "age") == {("female", 2021, 7): 12}


def test_the_statistic_is_known_without_the_first_line():
    extract = read_one(f"Statistik der Sterbefälle\nGestorbene (Anzahl)\n{BY_SEX}")
    assert (extract.table, extract.dataset) == ("12613", "deaths")


def test_a_population_without_its_day_is_refused():
    with pytest.raises(ReadError, match="1 January or of 31 December"):
        read(classic_csv("12411-0006", "Bevölkerungsstand (Anzahl)", BY_SEX))


def test_a_bad_label_is_refused_with_its_line():
    body = ";2020\nunter 1 Jahr;5\n1-Jährige;6\n2. Jan;7\n"
    with pytest.raises(ReadError, match=r"line 7: '2\. Jan' is not an age"):
        read(classic_csv("12613-0003", "Gestorbene (Anzahl)", body))


@pytest.mark.parametrize(
    ("table", "title"),
    [
        ("12613-0003", "Bayern\nGestorbene (Anzahl)"),
        ("12613-0003", "Statistik der Sterbefälle\nFrüheres Bundesgebiet\nGestorbene (Anzahl)"),
        ("12613-0003", "Gestorbene Säuglinge (Anzahl)"),
        ("12612-0012", "Lebendgeborene je 1000 Frauen (Anzahl)"),
        ("12621-0003", "Kohortensterbetafel"),
        ("12613-91-01-4", "Gestorbene (Anzahl)"),
        ("12521-0001", "Ausländer (Anzahl)"),
    ],
)
def test_other_tables_and_subgroups_are_unsuitable(table, title):
    with pytest.raises(UnsuitableFileError):
        read(classic_csv(table, title, BY_SEX))


MEN = ";;2020;2021\nmännlich;unter 1 Jahr;510;520\nmännlich;1 Jahr und mehr;4100;4200\n"
BOTH = MEN + "weiblich;unter 1 Jahr;490;480\nweiblich;1 Jahr und mehr;4300;4400\n"


@pytest.mark.parametrize(
    ("body", "foot", "is_cut"),
    [(MEN, "", True), (BOTH[:-2], "", True), (MEN, FOOT, False), (BOTH, "", False), (BOTH[:-1], "", False)],
    ids=["after the men", "inside the last number", "men chosen", "foot trimmed", "foot and line end trimmed"],
)
def test_a_cut_that_leaves_a_full_rectangle(body, foot, is_cut):
    extract = read_one(classic_csv("12613-0003", "Gestorbene (Anzahl)", body, foot))
    assert ("cut_off" in extract.traits) == is_cut
