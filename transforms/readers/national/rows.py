"""The rows of a delimited text, with their line numbers."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from cohortflow.common.errors import ReadError
from cohortflow.transforms.readers.document import Document

_OPENING = 50_000  # characters within which a layout shows itself
_OPENING_LINES = 40
QUALITY_FLAGS = {"", "e", "p", "r", "s", "v", "()"}  # GENESIS: final, provisional, revised, estimated, of limited value


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(document: Document) -> Iterator[Row]:
    """Each row that holds something, with white space in its cells tidied."""
    reader = csv.reader(io.StringIO(document.text), delimiter=_delimiter(document.text), skipinitialspace=True)
    try:
        for row in reader:
            cells = [" ".join(cell.split()) for cell in row]
            if any(cells) and not cells[0].startswith(("sep=", "#")):
                yield Row(reader.line_num, cells)
    except csv.Error:
        raise ReadError(
            f"{document.name}, line {reader.line_num}: a quotation mark is never closed. Download the table again."
        ) from None


def opening_rows(document: Document) -> list[Row]:
    """The first rows, for telling layouts apart at little cost."""
    return list(read_rows(opening_of(document)))


def opening_of(document: Document) -> Document:
    return replace(document, text="\n".join(document.text[:_OPENING].split("\n")[:_OPENING_LINES]))


def records_below(document: Document, header: Row) -> tuple[list[Row], bool]:
    """The rows of a table with one row a record, and whether a short last row was left out."""
    rows = [row for row in read_rows(document) if row.line > header.line and row.cells != header.cells]
    while rows and _is_note(rows[-1]):
        rows.pop()
    return whole_rows(document, rows, filled_width(header))


def whole_rows(document: Document, rows: list[Row], width: int) -> tuple[list[Row], bool]:
    """The rows, which must all reach to `width`, and whether a short last row was left out."""
    short_row = bool(rows) and len(rows[-1].cells) < width
    rows = rows[:-1] if short_row else rows
    if not rows:
        raise no_figures(document)
    for line, cells in rows:
        if len(cells) < width or not QUALITY_FLAGS.issuperset(cells[width:]):
            raise ReadError(
                f"{document.name}, line {line}: the row has {len(cells)} cells, but there are {width} columns. "
                "Mend the row, or download the table again."
            )
    return rows, short_row


def filled_width(row: Row) -> int:
    """The cells up to the last one that holds something."""
    return max(place for place, cell in enumerate(row.cells, 1) if cell)


def no_figures(document: Document) -> ReadError:
    return ReadError(f"{document.name} has no rows of figures. Download or save it again.")


def _is_note(row: Row) -> bool:
    """A last line of words alone. One with figures may be a record that was cut off."""
    return not any(row.cells[1:]) and " " in row.cells[0] and not row.cells[0][0].isdigit()


def _delimiter(text: str) -> str:
    """The comma comes last, since titles and decimals hold commas too."""
    lines = re.sub(r'"[^"\n]*"', "", text[:_OPENING]).split("\n")
    needed = min(2, sum(map(bool, lines)))
    return next((mark for mark in "\t;|" if sum(mark in line for line in lines) >= needed), ",")
