"""An analyst's own query."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from cohortflow.common.errors import CohortflowError
from cohortflow.sql.warehouse import Connection, reading

_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN, duckdb.StatementType.MULTI)  # a PIVOT is MULTI


@contextmanager
def answer(path: Path, text: str) -> Iterator[Connection]:
    """A cursor over the rows of one reading query."""
    with allowing(path, text) as connection:
        yield connection.execute(text)


@contextmanager
def allowing(path: Path, text: str) -> Iterator[Connection]:
    """A connection, if the text is one reading query. DuckDB's complaints, also while fetching, become ours."""
    with reading(path) as connection:
        try:
            queries = connection.extract_statements(text)
            if len(queries) != 1 or queries[0].type not in _READING:
                raise CohortflowError("The warehouse is read-only here. Give one query, such as a SELECT.")
            yield connection
        except duckdb.Error as error:
            raise CohortflowError(str(error)) from None
