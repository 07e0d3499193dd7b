"""Worksheets and Parquet tables as CSV text, so that the readers need to know only one kind of input."""

import re
from typing import TYPE_CHECKING

import polars as pl

from cohortflow.common.errors import ReadError
from cohortflow.transforms import limits

if TYPE_CHECKING:
    from fastexcel import ExcelReader


def damaged(name: str, kind: str) -> ReadError:
    """The error for a binary file that cannot be opened."""
    return ReadError(f"{name} is a damaged or cut-off {kind}. Download or save it again.")


def check_sheet_extent(name: str, xml: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell in a far corner would exhaust the memory."""
    columns = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>/]*>', xml))  # up to Z even the last row is within the limit
    if columns:
        last = max(columns, key=lambda letters: (len(letters), letters))
        width = sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(last)))
        height = max(map(int, re.findall(rb' r="[A-Z]+(\d{1,9})"[^>/]*>', xml)), default=0)
        limits.check_count(name, width * height, limits.SHEET_CELLS, "cells up to its last filled one")


def sheet_texts(name: str, content: bytes) -> dict[str, str]:
    """Each sheet that is not blank, by its name, with semicolons and decimal points."""
    import fastexcel

    try:
        workbook = fastexcel.read_excel(content)
        frames = {sheet: _sheet_cells(workbook, sheet) for sheet in workbook.sheet_names}
    except fastexcel.FastExcelError:
        raise damaged(name, "workbook") from None
    return {
        sheet: frame.select(pl.all().replace("", None)).write_csv(include_header=False, separator=";")
        for sheet, frame in frames.items()
        if not frame.is_empty()
    }


def _sheet_cells(workbook: "ExcelReader", sheet: str) -> pl.DataFrame:
    texts = workbook.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string").to_polars()
    # As text a number is rounded to nine decimals, which leaves few digits of a small rate.
    rounded = {column.name: column.str.contains(r"^-?0\.[0-9]{7,9}$") for column in texts}
    if not any(cells.any() for cells in rounded.values()):
        return texts
    numbers = workbook.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="float").to_polars()
    exact = numbers.select(pl.all().cast(pl.Decimal(38, 18), strict=False).cast(pl.String).str.strip_chars_end("0"))
    return texts.select(pl.coalesce(pl.when(cells).then(exact[column]), column) for column, cells in rounded.items())


def parquet_text(name: str, content: bytes) -> str:
    """The table as CSV, in which every number keeps all its digits."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        limits.check_count(name, file.metadata.num_rows, limits.TABLE_ROWS, "rows")
        size = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
        limits.check_size(name, size, limits.TABLE_BYTES, "one unpacked table")
        table = file.read()
        table.validate(full=True)
        # Only checked text is handed over: Polars panics on a damaged Arrow schema.
        flat = [field.name for field in table.schema if not pa.types.is_nested(field.type)]
        return pl.DataFrame([pl.Series(column, table[column].cast(pa.string())) for column in flat]).write_csv()
    except (pa.ArrowException, pl.exceptions.PolarsError, OSError, ValueError, KeyError):
        raise damaged(name, "Parquet file") from None
