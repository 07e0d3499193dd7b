"""`cohortflow sql`."""

import csv
import json
import math
import sys
from decimal import Decimal
from enum import StrEnum
from typing import Annotated

import typer

from cohortflow.cli.options import DEFAULT_HOME, HomeOption, open_home
from cohortflow.cli.terminal import print_table, say
from cohortflow.common.text import spreadsheet_text

_TABLE_ROWS = 10_000


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def sql(
    query: Annotated[str, typer.Argument(help="One query, or - to read it from standard input.")],
    style: Annotated[Format, typer.Option("--format")] = Format.TABLE,
    home: HomeOption = DEFAULT_HOME,
) -> None:
    """Run a read-only query on the warehouse."""
    from cohortflow.sql.asking import answer

    with answer(open_home(home).warehouse, sys.stdin.read() if query == "-" else query) as cursor:
        columns = [column[0] for column in cursor.description]
        rows = (row for batch in iter(lambda: cursor.fetchmany(_TABLE_ROWS), []) for row in batch)
        if style is Format.TABLE:
            print_table(columns, cursor.fetchmany(_TABLE_ROWS))
            if cursor.fetchone():
                say(f"note: these are the first {_TABLE_ROWS:,} rows. --format csv gives all.")
        elif style is Format.CSV:
            writer = csv.writer(sys.stdout, lineterminator="\n")
            writer.writerow(map(_csv_value, columns))
            writer.writerows(map(_csv_value, row) for row in rows)
        else:
            keys = [
                f"{name}_{columns[:i].count(name)}" if name in columns[:i] else name for i, name in enumerate(columns)
            ]
            records = (dict(zip(keys, map(_json_value, row), strict=True)) for row in rows)
            print("[" + ",\n ".join(json.dumps(record, default=str) for record in records) + "]")


def _csv_value(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return spreadsheet_text(value) if isinstance(value, str) else value


def _json_value(value: object) -> object:
    if isinstance(value, Decimal):
        return float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
