"""The HMD's input files. Only births by month are read: the others are raw material for its period tables."""

import re

import polars as pl

from cohortflow.common.errors import UnsuitableFileError
from cohortflow.transforms.extract import Extract
from cohortflow.transforms.readers.columnar.extracts import read_keys, split_by_country
from cohortflow.transforms.readers.columnar.keys import Label, read_labels
from cohortflow.transforms.readers.columnar.numbers import read_numbers
from cohortflow.transforms.readers.columnar.table import Table, find_header, read_rows
from cohortflow.transforms.readers.document import Document


def read_hmd_input(document: Document) -> list[Extract] | None:
    """Births by month. A year's total is a sum; births of unknown month have no month and are none."""
    header = find_header(document, lambda columns: columns >= {"popname", "ldb"})
    if header is None:
        return None
    if not set(header.columns) >= {"year", "month", "births"}:
        raise UnsuitableFileError(f"{document.name} is one of the HMD's input files. Use the tables in STATS.")
    table = read_rows(header, ["popname", "year", "month", "births", "ldb"])
    used = table.rows.filter(pl.col("ldb").cast(pl.Float64, strict=False).ne_missing(0))  # the HMD itself sets aside 0
    if used.is_empty():
        raise UnsuitableFileError(f"{document.name} holds only rows that the HMD does not use (LDB is 0).")
    table = Table(header, used, table.cut_off)
    months = read_labels(table, "month", _month, {"month": pl.Int32, "is_sum": pl.Boolean}, "a month, TOT or UNK")
    rows = read_keys(table).hstack(months).with_columns(value=read_numbers(table, ["births"], rates=False)["births"])
    cut = rows["country"][-1] if table.cut_off else None
    return split_by_country(
        header, rows, provider="hmd", table="birthbymonth", dataset="monthly_births", cut_country=cut
    )


def _month(label: str) -> Label | None:
    if label.upper() in ("TOT", "UNK"):
        return None, label.upper() == "TOT"
    return (int(label), False) if re.fullmatch(r"0?[1-9]|1[0-2]", label) else None
