"""Small tables in the layouts of StatBank and GENESIS. All their numbers are made up."""

from itertools import product

import polars as pl

from cohortflow.transforms.readers.document import Hints
from cohortflow.transforms.reading import read_file

GERMAN_SEXES = [("GESM", "männlich"), ("GESW", "weiblich"), ("", "Insgesamt")]
GERMAN_AGES = [("ALT000", "unter 1 Jahr"), ("ALT001", "1-Jährige"), ("ALT002UM", "2 Jahre und mehr"), ("", "Insgesamt")]
STATES = [
    "Schleswig-Holstein",
    "Hamburg",
    "Niedersachsen",
    "Bremen",
    "Nordrhein-Westfalen",
    "Hessen",
    "Rheinland-Pfalz",
    "Baden-Württemberg",
    "Bayern",
    "Saarland",
    "Berlin",
    "Brandenburg",
    "Mecklenburg-Vorpommern",
    "Sachsen",
    "Sachsen-Anhalt",
    "Thüringen",
]
FOOT = "__________\n© Statistisches Bundesamt (Destatis), 2023\nStand: 03.12.2023 / 16:55:35\n"


def read(content, name="table.csv", **hints):
    return read_file(name, content.encode() if isinstance(content, str) else content, Hints(**hints)).extracts


def read_one(content, name="table.csv", **hints):
    (extract,) = read(content, name, **hints)
    return extract


def figures(extract, *keys, sums=False):
    """The values by the given keys, which must tell the rows apart."""
    cells = extract.cells.filter(pl.col("is_sum") == sums)
    found = {row[0] if len(keys) == 1 else row[:-1]: row[-1] for row in cells.select(*keys, "value").iter_rows()}
    assert len(found) == cells.height
    return found


def api_csv(value=10, **variables):
    """StatBank's API CSV for every combination of the variables' values, each given as a list or as words."""
    values = [listed.split() if isinstance(listed, str) else listed for listed in variables.values()]
    rows = [[*row, value(*row) if callable(value) else value] for row in product(*values)]
    return "".join(";".join(map(str, row)) + "\r\n" for row in [[*variables, "INDHOLD"], *rows])


def flat_csv(statistic, times, measures, *, old=False, value=10, **variables):
    """GENESIS's flat CSV. `measures` are (label, unit), and a variable's values are (code, label)."""
    variables = {"DINSG": [("DG", "Deutschland")], **variables} if "DLAND" not in variables else variables
    fields = ["variable_code", "variable_label", "variable_attribute_code", "variable_attribute_label"]
    header = ["statistics_code", "statistics_label", "time_code", "time_label", "time"]
    tail = ["value", "value_unit", "value_variable_code", "value_variable_label", "value_q"]
    if old:
        fields = ["Merkmal_Code", "Merkmal_Label", "Auspraegung_Code", "Auspraegung_Label"]
        header = ["Statistik_Code", "Statistik_Label", "Zeit_Code", "Zeit_Label", "Zeit"]
        tail = [f"X01__{label.replace(' ', '_').replace('ü', 'ue')}__{unit}" for label, unit in measures]
    rows = [header + [f"{number + 1}_{field}" for number in range(len(variables)) for field in fields] + tail]
    for time, *members in product(times, *variables.values()):
        keys = [statistic, "Made-up numbers", "JAHR", "Jahr", time]
        keys += [cell for name, member in zip(variables, members, strict=True) for cell in (name, name, *member)]
        labels = [member[1] for member in members]
        cells = [value(label, time, *labels) if callable(value) else value for label, _ in measures]
        if old:
            rows.append(keys + cells)
        else:
            rows += [
                [*keys, cell, unit, "X01", label, "e"] for cell, (label, unit) in zip(cells, measures, strict=True)
            ]
    return "".join(";".join(map(str, row)) + "\n" for row in rows)


def classic_csv(table, title, body, foot=FOOT):
    return f"GENESIS-Tabelle: {table}\nMade-up numbers;;\n{title}\n{body}{foot}"
