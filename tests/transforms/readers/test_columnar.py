"""Tables as editors and spreadsheets save them, and tables that break off."""

import re

import pytest
from made_up_files import TIDY, hfd, hmd, read_all, read_one

from cohortflow.common.errors import ReadError


def resaved(separator, number=str, quote=""):
    title, blank, *lines = hmd().splitlines()
    rows = [[number(cell) if "." in cell else cell for cell in line.split()] for line in lines]
    lines = [separator.join(f"{quote}{cell}{quote}" for cell in row) for row in rows]
    return "\n".join([f'"{title}"{separator * 4}', blank + separator * 4, *lines, ""])


def grouped(thousands, decimal):
    return lambda cell: f"{float(cell):,.2f}".translate({ord(","): thousands, ord("."): decimal})


SAVED = {
    "commas": resaved(","),
    "quoted": resaved(",", quote='"'),
    "tabs": resaved("\t"),
    "decimal commas": resaved(";", grouped("", ",")),
    "points for thousands": resaved(";", grouped(".", ",")),
    "spaces for thousands": resaved(";", grouped("\u00a0", ",")),
    "commas for thousands": resaved(",", grouped(",", "."), '"'),
    "lines in one column": hmd().replace("\n", ";;\n"),
    "no last line end": hmd().rstrip(),
    "no plus sign": hmd().replace("110+", "110"),
    "whole numbers with decimals": re.sub(r"(200[01]) ", r"\1.0 ", hmd()),
    "remarks": hmd() + "\nSource: made up in 2024\n# checked\n",
    "code fence": f"```\n{hmd()}```\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_each_form_reads_as_the_original(form):
    found, original = read_one(SAVED[form]), read_one(hmd())
    assert (found.country, found.released, found.traits) == (original.country, original.released, set())
    assert found.cells.equals(original.cells)


@pytest.mark.parametrize("number", ["1.200", "1,200"])
def test_a_mark_that_could_mean_either_is_not_guessed(number):
    text = f"country;sex;year;age;deaths\nDEMO1;male;2000;0;{number}\n"
    with pytest.raises(ReadError, match=f"line 2, column deaths: '{number}' may have decimals or thousands"):
        read_all(text)
    assert read_one(text + "DEMO1;male;2000;1;0,5\n").cells["value"][0] == (1200 if "." in number else 1.2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TIDY.replace("DEMO1", "#REF!", 1), "line 2, column country: '#REF!'"),
        (TIDY.replace("40300.61", "40300,61"), "line 2: the row has 7 cells"),
        (TIDY.replace("1200", '"1200') + TIDY * 2, "line 2: a quotation mark is never closed"),
        (TIDY.replace("exposure", "exposure,year"), "two columns are called year"),
        (hmd() + "Made up\n", "line 20: the row has 2 cells"),
        (TIDY.split("\n")[0], "no whole row"),
    ],
)
def test_a_broken_row_is_never_passed_over(text, message):
    with pytest.raises(ReadError, match=message):
        read_all(text)


@pytest.mark.parametrize(
    "text", [hmd(), SAVED["quoted"], hfd(codes=("DEMO1", "DEMO2", "DEMO3"))], ids=["hmd", "quoted", "hfd"]
)
def test_a_cut_anywhere_in_the_last_row_drops_it_and_marks_only_the_last_country(text):
    start = text.rstrip().rfind("\n") + 1
    expected = read_all(text[:start])
    assert [each.traits for each in expected] == [set()] * (len(expected) - 1) + [{"cut_off"}]
    for end in range(start, len(text) - 1):
        found = read_all(text[:end])
        assert [each.traits for each in found] == [each.traits for each in expected], text[start:end]
        assert found[-1].cells.equals(expected[-1].cells), text[start:end]


def test_a_cut_in_the_first_row_of_a_year_is_marked_although_the_grid_is_whole():
    found = read_one(hmd() + "  2002   0   10")
    assert (found.traits, found.cells["year"].max()) == ({"cut_off"}, 2001)
