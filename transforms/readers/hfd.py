"""The Human Fertility Database's period tables by completed age (its RR files), by country or for all countries."""

import re
from typing import NamedTuple

import polars as pl

from cohortflow.common.errors import ReadError, UnsuitableFileError
from cohortflow.transforms.extract import Extract
from cohortflow.transforms.readers.columnar.extracts import ends_inside_a_year, key_columns, read_keys, split_by_country
from cohortflow.transforms.readers.columnar.identity import country_of, dataset_of, file_name, unsaid
from cohortflow.transforms.readers.columnar.keys import COUNTRY_COLUMNS
from cohortflow.transforms.readers.columnar.numbers import read_numbers
from cohortflow.transforms.readers.columnar.table import Header, find_header, read_rows
from cohortflow.transforms.readers.document import Document


class _Layout(NamedTuple):
    table: str
    dataset: str
    column: str
    by_age: bool
    title: str  # how its title begins, after the country


_LAYOUTS = (
    _Layout("asfrRR", "fertility_rate", "asfr", True, "Period fertility rates"),
    _Layout("birthsRR", "births", "total", True, "Live births"),
    _Layout("exposRR", "fertility_exposure", "exposure", True, "Female population exposure"),
    _Layout("totbirthsRR", "births", "total", False, "Total (number of )?live births|Live births"),
    _Layout("tfrRR", "tfr", "tfr", False, "Period total fertility rate"),
    _Layout("mabRR", "mean_age_at_birth", "mab", False, "Period mean age"),
    _Layout("sdmabRR", "sd_age_at_birth", "sdmab", False, "Standard deviation"),
)
_VALUES = {layout.column for layout in _LAYOUTS}
# Columns of its other tables: by cohort, by age reached in the year, by birth order.
_OTHER_SHAPE = re.compile(r"cohort|ardy|(asfr|b|tfr|mab|sdmab)(40_)?(1|2|3|4|5p)")
_OTHER_TITLE = re.compile(r"cohort|birth order|parity|parallelogram|triangle|ARDY|adjusted|cumulative", re.I)
_OTHER_NAME = re.compile(r"[a-z](VH|VV|TR)(bo)?\b")
_KNOWN = {"", "year", "age", "openinterval", "tfr40", "mab40", "sdmab40", *COUNTRY_COLUMNS, *_VALUES}
_MOTHERS_AGES = (10, 60)


def read_hfd(document: Document) -> list[Extract] | None:
    """Fertility rates, births, exposures, or the HFD's own summary indicators."""
    header = find_header(document, _is_header)
    if header is None:
        if re.match(r".*(fertility|births|exposure).*\nLast modified", document.text[:400], re.I):
            raise _unread(document)
        return None
    titled = bool(re.search("Last modified", header.title, re.I)) or any(
        re.search(layout.title, header.title) for layout in _LAYOUTS
    )
    if (
        any(_OTHER_SHAPE.fullmatch(column) for column in header.columns)
        or (titled and _OTHER_TITLE.search(header.title))
        or (not titled and _OTHER_NAME.search(file_name(document)))
    ):
        raise _unread(document)
    by_age = "age" in header.columns
    layouts = [layout for layout in _LAYOUTS if layout.column in header.columns and layout.by_age == by_age]
    if len(layouts) != 1 or not set(header.columns) <= _KNOWN:
        return None
    if not titled:
        return _extracts(header, layouts[0], "") if _speaks_for_itself(header, layouts[0]) else None
    if (title := re.search(layouts[0].title, header.title, re.I)) is None:
        raise _unread(document)
    return _extracts(header, layouts[0], header.title[: title.start()].strip())


def _is_header(columns: set[str]) -> bool:
    return bool(columns & {"year", "cohort"} and columns & _VALUES and not columns & {"sex", "female", "male"})


def _unread(document: Document) -> ReadError:
    """The error for a table of the HFD in none of the layouts."""
    top = document.text[:400].split("\n")[0]
    if not _OTHER_TITLE.search(top) and re.search("Lexis squares", top) and find_header(document, _is_header) is None:
        return ReadError(f"{document.name} has the HFD's title but not its column names. Download it again.")
    return UnsuitableFileError(
        f"{document.name} is not by calendar year and completed age for all births together. Of the HFD's tables, "
        f"use {', '.join(layout.table for layout in _LAYOUTS)}."
    )


def _speaks_for_itself(header: Header, layout: _Layout) -> bool:
    """Without a title, `Total` could count anything and `Exposure` anyone, so the hints or the name must say."""
    document = header.document
    if "country" in header.columns:
        return False  # a user's tidy table
    if layout.column not in ("total", "exposure"):
        return True
    dataset = dataset_of(document, {"births": "births", "fertility_exposure": r"expos(?!ure)"})
    if layout.column == "exposure" and dataset in (None, "exposure"):
        ages = read_rows(header, ["age"]).rows["age"].str.extract(r"(\d{1,3})").cast(pl.Int32, strict=False)
        return ages.is_between(*_MOTHERS_AGES).all()
    if dataset is None and layout.by_age and layout.column == "total":
        pooled = key_columns(header)[0] in COUNTRY_COLUMNS
        raise unsaid(document, country=not pooled and country_of(document, "") is None, dataset=True)
    return dataset == layout.dataset


def _extracts(header: Header, layout: _Layout, titled: str) -> list[Extract]:
    table = read_rows(header, [*key_columns(header), layout.column])
    keys = read_keys(table, titled)
    if layout.by_age and keys["age"].has_nulls():
        label = table.rows["age"].filter(keys["age"].is_null())[0]
        raise table.error("age", label, "is not an age of the HFD's tables. Mend or remove the row.")
    values = read_numbers(table, [layout.column], rates=layout.column not in ("total", "exposure"))
    cells = keys.with_columns(
        value=values[layout.column], sex=pl.lit("total" if layout.dataset == "births" else "female")
    )
    cut = keys["country"][-1] if table.cut_off or ends_inside_a_year(keys) else None
    return split_by_country(header, cells, provider="hfd", table=layout.table, dataset=layout.dataset, cut_country=cut)
