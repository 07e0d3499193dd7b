"""The labels that say which cell a number belongs to: years, ages and countries."""

import re
from collections.abc import Callable, Mapping

import polars as pl

from cohortflow.common.countries import as_code
from cohortflow.common.errors import UnsuitableFileError
from cohortflow.transforms.readers.columnar.table import Header, Table
from cohortflow.transforms.readers.document import Document

COUNTRY_COLUMNS = ("country", "popname", "code")
ALL_AGES = ("total", "tot", "all", "all ages")
_SUBGROUPS = re.compile(
    r"(region|state|province|county|municipality|nationality|citizenship|origin|race|ethnicity|education|cause|"
    r"marital_status|parity|birth_order|month|quarter|week)(_(code|name|id|of_death))?"
)
_YEARS = range(1500, 2501)
_OLDEST = 150
_DASH = r"\s*(?:-|–|—|to)\s*"
_ZERO_DECIMALS = r"(?:[.,]0+)?"

Label = tuple[object, ...]


def read_labels(
    table: Table,
    column: str,
    parse: Callable[[str], Label | None],
    fields: Mapping[str, type[pl.DataType]],
    wanted: str,
) -> pl.DataFrame:
    """The fields that `parse` finds in each row's label. It sees each distinct label once, and gives None to refuse."""
    labels = table.rows[column]
    distinct = labels.unique(maintain_order=True)
    parsed = []
    for label in distinct:
        if (values := parse(label)) is None:
            raise table.error(column, label, f"is not {wanted}. Mend or remove the row.")
        parsed.append(values)
    return pl.DataFrame(parsed, schema=dict(fields), orient="row")[labels.cast(pl.Enum(distinct)).to_physical()]


def read_years(table: Table) -> pl.DataFrame:
    """`year` and `old_territory`, from `1921`, or `1921-` and `1921+` on either side of a border change."""
    if re.fullmatch(rf"\d{{4}}{_DASH}\d{{4}}", table.rows["year"][0]):
        raise pooled_years(table.header.document)
    fields = {"year": pl.Int32, "old_territory": pl.Boolean}
    return read_labels(table, "year", _year, fields, f"a year from {_YEARS[0]} to {_YEARS[-1]}")


def pooled_years(document: Document) -> UnsuitableFileError:
    """The error for a table by periods of five or ten years."""
    return UnsuitableFileError(
        f"{document.name} pools several years in a row. Use the table by single years, such as 1x1."
    )


def _year(label: str) -> Label | None:
    # A spreadsheet takes the dash of 1921- for a minus sign, and moves it to the front.
    match = re.fullmatch(rf"(-)?([0-9]{{4}}){_ZERO_DECIMALS}(?:([-–−])|\+)?", label)
    return (int(match[2]), bool(match[1] or match[3])) if match and int(match[2]) in _YEARS else None


def read_ages(table: Table) -> pl.DataFrame:
    """`age`, `age_span`, `open_age` and `unknown_age`, from `7`, `5-9`, `110+`, `12-`, `unknown`, `total` or blank."""
    fields = {"age": pl.Int32, "age_span": pl.Int32, "open_age": pl.Boolean, "unknown_age": pl.Boolean}
    return read_labels(table, "age", _age, fields, "an age such as 7, 5-9 or 110+")


def _age(label: str) -> Label | None:
    label = "12-" if label == "-12" else label.lower()  # as a spreadsheet rewrites it
    if label in ("", "na", *ALL_AGES, "unknown", "unk"):
        return None, 1, False, label.startswith("unk")
    match = re.fullmatch(rf"(\d{{1,3}}){_ZERO_DECIMALS}(?:{_DASH}(\d{{1,3}})|\s*(\+|and over)|([-–−]))?", label)
    if not match:
        return None
    first, last = int(match[1]), int(match[2] or match[1])
    if match[4] and first > 15:  # the HFD's `12-` is 12 and under; a `100-` would mean 100 and over
        return None
    return (first, last - first + 1, bool(match[3]), False) if first <= last <= _OLDEST else None


def names_a_subgroup(header: Header) -> str | None:
    """The first column that divides a population, or its year, further than by sex and age."""
    return next(filter(_SUBGROUPS.fullmatch, header.columns), None)


def read_countries(table: Table, column: str) -> pl.DataFrame:
    """`country`, from codes or English names."""

    def parse(label: str) -> Label | None:
        return (code,) if (code := as_code(label)) else None

    return read_labels(table, column, parse, {"country": pl.String}, "a country code such as DNK")
