"""The HMD's input files. Only births by month are read: the others are raw material for its period tables."""

import re
from dataclasses import replace

import polars as pl

from cohortflow.common.errors import UnsuitableFileError
from cohortflow.transforms.extract import Extract
from cohortflow.transforms.readers.columnar.extracts import country_cut_off, read_keys, split_by_country
from cohortflow.transforms.readers.columnar.keys import Label, read_labels
from cohortflow.transforms.readers.columnar.numbers import read_numbers
from cohortflow.transforms.readers.columnar.table import Header, Table, find_header, read_rows
from cohortflow.transforms.readers.document import Document


def read_hmd_input(document: Document) -> list[Extract] | None:
    """Births by month. A year's total is a sum; births of unknown month have no month either, but are no sum."""
    header = find_header(document, _is_header)
    if header is None:
        return None
    if not set(header.columns) >= {"year", "month", "births"}:
        raise UnsuitableFileError(f"{document.name} is one of the HMD's input files. Use the tables in STATS.")
    table = _rows_in_use(header)
    months = read_labels(table, "month", _month, {"month": pl.Int32, "is_sum": pl.Boolean}, "a month, TOT or UNK")
    rows = read_keys(table).hstack(months).with_columns(value=read_numbers(table, ["births"], rates=False)["births"])
    cut = country_cut_off(table, rows)
    return split_by_country(
        header, rows, provider="hmd", table="birthbymonth", dataset="monthly_births", cut_country=cut
    )


def _is_header(columns: set[str]) -> bool:
    return "popname" in columns and (bool(columns & {"ldb", "refcode"}) or columns >= {"month", "births"})


def _rows_in_use(header: Header) -> Table:
    """The HMD marks the rows that it has set aside with an LDB of 0."""
    columns = ["popname", "year", "month", "births"]
    if "ldb" not in header.columns:
        return read_rows(header, columns)
    table = read_rows(header, [*columns, "ldb"])
    used = table.rows.filter(pl.col("ldb").cast(pl.Float64, strict=False).ne_missing(0))
    if used.is_empty():
        raise UnsuitableFileError(f"{header.document.name} holds only rows that the HMD does not use (LDB is 0).")
    return replace(table, rows=used)


def _month(label: str) -> Label | None:
    if label.upper() in ("TOT", "UNK"):
        return None, label.upper() == "TOT"
    return (int(label), False) if re.fullmatch(r"0?[1-9]|1[0-2]", label) else None
