"""The numbers are made up."""

import io

import pytest
import xlsxwriter
from office_tables import figures, read, read_one

from cohortflow.common.errors import UnsuitableFileError

DEATHS = {("male", 0): 5, ("male", 1): 6, ("female", 0): 7, ("female", 1): 8}


def workbook(sheet, text):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        page = book.add_worksheet(sheet)
        for number, line in enumerate(text.splitlines()):
            page.write_row(number, 0, line.split(";"))
    return content.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "Døde efter køn, alder og tid\nEnhed: antal\n;;2020\nMænd;0 år;5\n;1 år;6\nKvinder;0 år;7\n;1 år;8\n\nNote\n",
        "Deaths by sex, age and time\nUnits: number\n;;2020\n1;0;5\n;1;6\n2;0;7\n;1;8\n",
        "Deaths by time, age and sex\nUnits: number\n;;;;M;K\n;;;;Men;Women\n2020;2020;0;0 years;5;7\n;;1;1 year;6;8\n",
        '"Deaths by sex, age and time"\n\n" "," ","2020"\n"Men"\n" ","0 years",5\n" ","1 year",6\n'
        '"Women"\n" ","0 years",7\n" ","1 year",8\n',
        "Deaths by region, time, sex and age\n;;Men;;Women\n;;0 years;1 year;0 years;1 year\n"
        "All Denmark;2020;5;6;7;8\n",
    ],
    ids=["labels", "codes", "codes and labels", "staircase", "nested heads"],
)
def test_layouts(text):
    extract = read_one(text)
    assert (extract.country, extract.dataset, figures(extract, "sex", "age")) == ("DNK", "deaths", DEATHS)


def test_the_sheet_names_the_table():
    text = "Indvandrede personer efter køn og tid\nEnhed: antal\n;2020\nMænd;5\n"
    extract = read_one(workbook("INDVAN", text), "export.xlsx")
    assert (extract.table, extract.dataset, figures(extract, "sex")) == ("INDVAN", "immigration", {"male": 5})


def test_a_projection_is_named_after_its_year():
    extract = read_one("Population projections 2031 for the country by sex and time\nUnits: number\n;2040\nMen;5\n")
    assert (extract.table, figures(extract, "variant")) == ("FRDK131", {"2031 projection": 5})


@pytest.mark.parametrize(
    "text",
    [
        "Deaths by cause of death, sex and time\nUnits: number\n;;2020\nCancer;Men;5\n",
        "Deaths by region, sex and time\nUnits: number\n;;;;2020\n101;Copenhagen;M;Men;5\n",
        "Deaths by region, sex and time\nUnits: number\n;;2020\n101;Men;5\n",
        "Live births by age of father and time\nUnits: number\n;2020\n30 years;5\n",
        "Midyear population by sex and time\nUnits: number\n;2020\nMen;5\n",
        "People born in Greenland and living in Denmark 1. January by sex and time\nUnits: number\n;2020\nMen;5\n",
    ],
)
def test_other_tables_and_subgroups_are_unsuitable(text):
    with pytest.raises(UnsuitableFileError):
        read(text, "DOD.csv")
