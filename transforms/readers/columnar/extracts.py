"""The last step of a reader: one frame of cells becomes an extract for each country and dataset."""

import polars as pl

from cohortflow.transforms.extract import Extract, Provider, Trait, as_cells
from cohortflow.transforms.readers.columnar.identity import country_of, release_of, unsaid
from cohortflow.transforms.readers.columnar.keys import COUNTRY_COLUMNS, read_ages, read_countries, read_years
from cohortflow.transforms.readers.columnar.table import Header, Table


def key_columns(header: Header) -> list[str]:
    """The table's columns for country, year and age, as far as it has them."""
    country = [column for column in COUNTRY_COLUMNS if column in header.columns]
    return [*country[:1], *(column for column in ("year", "age") if column in header.columns)]


def read_keys(table: Table, titled: str = "") -> pl.DataFrame:
    """Each row's country, year and age. `titled` is the country's name in the title, if there is one."""
    header = table.header
    keys = read_years(table)
    if "age" in table.rows:
        keys = keys.hstack(read_ages(table))
    if (first := key_columns(header)[0]) in COUNTRY_COLUMNS:
        return keys.hstack(read_countries(table, first))
    if (country := country_of(header.document, titled)) is None:
        raise unsaid(header.document, country=True, dataset=False)
    return keys.with_columns(country=pl.lit(country))


def ends_inside_a_year(keys: pl.DataFrame) -> bool:
    """Whether the last year of a provider's table, whose rows run by year and age, stops short of the one before."""
    if "age" not in keys:
        return False
    last_country = keys.filter(pl.col("country") == pl.col("country").last())
    tops = last_country.group_by("year", "old_territory", maintain_order=True).agg(pl.col("age").max())["age"]
    return tops.len() > 1 and (tops[-1] or 0) < (tops[-2] or 0)


def split_by_country(
    header: Header,
    cells: pl.DataFrame,
    *,
    provider: Provider,
    table: str,
    dataset: str,
    cut_country: str | None,
    traits: frozenset[Trait] = frozenset(),
) -> list[Extract]:
    """An extract for each country. Only the country in whose rows the file breaks off is marked as cut off."""
    released = release_of(header)
    cut: frozenset[Trait] = frozenset({"cut_off"})
    return [
        Extract(
            provider, table, code, dataset, released, as_cells(part), traits | cut if code == cut_country else traits
        )
        for (code,), part in cells.partition_by("country", as_dict=True).items()
    ]
