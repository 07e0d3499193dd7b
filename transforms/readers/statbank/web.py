"""A table saved from StatBank's web site, as a workbook or as CSV: title, unit, and the table pivoted in any way."""

import re
from dataclasses import replace

from cohortflow.common.errors import UnsuitableFileError
from cohortflow.transforms.extract import Extract
from cohortflow.transforms.readers.document import Document
from cohortflow.transforms.readers.national.crosstab import opening_page, page_of, parse_crosstab
from cohortflow.transforms.readers.national.cube import Cube
from cohortflow.transforms.readers.national.dimensions import evident_kind
from cohortflow.transforms.readers.national.labels import PARSERS, variable_of
from cohortflow.transforms.readers.statbank.extracts import statbank_extracts
from cohortflow.transforms.readers.statbank.tables import TABLES, Table, table_in_name

_TITLE = re.compile(r"(?:[A-Z0-9]+: )?(?P<subject>.+?) (?:by|efter) (?P<variables>.*\b(?:time|tid)\b.*)")
_ID = re.compile(r"[A-Z]{2,}[0-9][A-Z0-9]*")
_UNIT = re.compile(r"(Units?|Enhed) ?:.*", re.I)


def read_statbank_web(document: Document) -> list[Extract] | None:
    """The title tells the table, and lists its variables in the order of the page."""
    lines = opening_page(document).title
    title = next(filter(None, map(_TITLE.fullmatch, lines)), None)
    if title is None:
        return None
    names = re.split(", | and | og ", title["variables"])
    table = _table(document, title["subject"], names)
    if table is None and not any(map(_UNIT.fullmatch, lines)):
        return None
    if table is None:
        raise UnsuitableFileError(
            f"{document.name} is StatBank's table {title[0][:120]!r}, which is none of those read on population, "
            "births, deaths or migration."
        )
    return statbank_extracts(document, _named(parse_crosstab(page_of(document)), names), table)


def _table(document: Document, subject: str, names: list[str]) -> Table | None:
    variables = set(map(variable_of, names))
    named = table_in_name(document)
    # The ids of the tables are surer than the Danish wording of their titles, which changes.
    if named and named.id == document.sheet:
        return named
    for table in [named, *TABLES] if named else TABLES:
        if table.title.fullmatch(subject) and table.variables >= variables:
            year = re.search(r"20(\d\d)", subject)
            own_id = document.sheet if _ID.fullmatch(document.sheet or "") else None
            return replace(table, id=own_id or table.id.replace("yy", year[1] if year else ""))
    return None


def _named(cube: Cube, names: list[str]) -> Cube:
    """With the title's names on the axes, which bare codes need. A table that was rearranged keeps none."""
    if len(names) != len(cube.axes):
        return cube
    pairs = list(zip(cube.axes, names, strict=True))
    for axis, name in pairs:
        kind, variable = evident_kind(axis), variable_of(name)
        in_words = not all(member.label.isdigit() or len(member.label) == 1 for member in axis.members)
        if kind and kind != variable and (in_words or variable in PARSERS):
            return cube
    return replace(cube, axes=[replace(axis, name=name) for axis, name in pairs])
