"""The data behind Destatis's animated population pyramid: thousands on 31 December, by variant, sex and age."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from cohortflow.common.errors import ReadError
from cohortflow.transforms.extract import Extract
from cohortflow.transforms.readers.document import Document
from cohortflow.transforms.readers.genesis.tables import POPULATION, PROJECTED
from cohortflow.transforms.readers.national.cube import Cube, axis_of
from cohortflow.transforms.readers.national.interpret import interpret
from cohortflow.transforms.readers.national.measures import Subject
from cohortflow.transforms.readers.national.rows import Row, opening_rows, records_below

_KEYS = ("variante", "simulationsjahr", "mw")
_OBSERVED = 0
_NUMBER_BY_YEARS = {("2019", "2060"): "14th", ("2022", "2070"): "15th"}


def read_pyramid(document: Document) -> list[Extract] | None:
    """Variant 0 is the observed population, of all Germany also before 1990. The others are projections.

    The column `Bev` is left out: it counts those past the last age too, so it is no sum of the other columns.
    """
    header = next((row for row in opening_rows(document) if set(_KEYS) <= set(map(str.lower, row.cells))), None)
    if header is None:
        return None
    names = [name.lower() for name in header.cells]
    ages = {
        place: f"{match[1]} to under {match[2]}"
        for place, name in enumerate(names)
        if (match := re.fullmatch(r"bev_(\d+)_(\d+)", name))
    }
    if not ages:
        raise ReadError(f"{document.name} has no columns of ages, such as Bev_0_1. Download it again.")
    rows, short_row = records_below(document, header)
    variant, year, sex = map(names.index, _KEYS)
    variants = {row.line: _variant_number(document, row.line, row.cells[variant]) for row in rows}
    observed = [row for row in rows if variants[row.line] == _OBSERVED]
    projected = [row for row in rows if variants[row.line] != _OBSERVED]

    def cube_of(part: list[Row], figures: list[str], **labels: list[str]) -> Cube:
        labels |= {"time": [f"31.12.{row.cells[year].removesuffix('.0')}" for row in part]}
        labels |= {"sex": [row.cells[sex] for row in part]}
        axes = [axis_of(name, (text for text in column for _ in ages)) for name, column in labels.items()]
        axes.append(axis_of("age", [*ages.values()] * len(part)))
        lines = np.repeat([row.line for row in part], len(ages))
        return Cube(document.name, axes, pl.Series(figures, dtype=pl.String), lines, short_row)

    subject = Subject("destatis", "pyramid", "DEUTNP", (), replace(POPULATION, exponent=3), document.hints.released)
    extracts = []
    if observed:
        figures = [figure for row in observed for figure in _without_padding([row.cells[place] for place in ages])]
        extracts += interpret(cube_of(observed, figures), subject)
    if projected:
        years = [row.cells[year][:4] for row in projected]
        number = _NUMBER_BY_YEARS.get((min(years), max(years)))
        vintage = f"{number} projection" if number else f"projection from {min(years)}"
        figures = [row.cells[place] for row in projected for place in ages]
        cube = cube_of(projected, figures, variante=[f"variant {variants[row.line]:02}" for row in projected])
        extracts += interpret(cube, replace(subject, table=f"pyramid, {vintage}", implied=PROJECTED, vintage=vintage))
    return extracts


def _variant_number(document: Document, line: int, text: str) -> int:
    if match := re.fullmatch(r"([0-9]{1,3})(\.0)?", text):
        return int(match[1])
    raise ReadError(f"{document.name}, line {line}: {text[:40]!r} is not the number of a variant. Mend it.")


def _without_padding(figures: list[str]) -> list[str]:
    """In years whose highest ages were not counted singly, the file has zeros for them."""
    counted = max((place for place, figure in enumerate(figures, 1) if figure.strip("0.,")), default=0)
    return figures[:counted] + ["."] * (len(figures) - counted)
