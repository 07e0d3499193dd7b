"""A view, or the polynomials' coefficients, as a table to export."""

from collections.abc import Iterator

import duckdb
import polars as pl

from cohortflow import __version__
from cohortflow.common.countries import country_name, is_made_up
from cohortflow.common.errors import MissingInputError
from cohortflow.reports.export.table import ROWS_AT_A_TIME, Table
from cohortflow.sql.catalogue import Selection, resolved, select, views
from cohortflow.sql.statements import query
from cohortflow.sql.warehouse import Connection
from cohortflow.transforms.polynomial_layout import polynomial_layout


def view_table(connection: Connection, name: str, selection: Selection) -> Table:
    """The selected rows of a view, with its comments."""
    rows = select(connection, name, selection)
    view = views(connection)[name]
    columns = {f"column {column}": comment for column, (_, comment) in view.columns.items()}
    about = {name: view.comment} | provenance(connection, selection) | columns
    return Table(name, _chunks(rows), about, rows.shape[0])


def polynomials_table(connection: Connection, selection: Selection) -> Table:
    """The 2(J + 1) coefficients of each polynomial."""
    rows = polynomial_layout(select(connection, "coefficients", selection).pl())
    if rows.is_empty():
        raise MissingInputError("No polynomial has been fitted for this selection. `cohortflow status` tells why.")
    return Table("polynomials", [rows], provenance(connection, selection), rows.height)


def provenance(connection: Connection, selection: Selection) -> dict[str, str]:
    """The run that an export shows, the credit that its providers ask for, and any warning."""
    chosen = resolved(connection, selection)
    parameters = {"run": chosen.run, "country": chosen.country}
    credits = connection.execute(query("catalogue.citations"), parameters).fetchall()
    doubtful = connection.execute(query("catalogue.doubtful"), parameters).fetchall()
    countries = connection.execute(query("catalogue.countries"), [chosen.run]).fetchall()
    about = {
        "exported by": f"Cohortflow {__version__}",
        "run": str(chosen.run),
        "sources": "\n".join(credit for (credit,) in credits),
        "made-up populations": ", ".join(
            f"{code} {country_name(code)}"
            for (code,) in countries
            if is_made_up(code) and chosen.country in (None, code)
        ),
        "not up to date": ", ".join(f"{country} ({state})" for country, state in doubtful),
    }
    return {item: text for item, text in about.items() if text}


def _chunks(rows: duckdb.DuckDBPyRelation) -> Iterator[pl.DataFrame]:
    reader = rows.to_arrow_reader(ROWS_AT_A_TIME)
    yield pl.DataFrame(reader.schema.empty_table())
    yield from map(pl.DataFrame, reader)
