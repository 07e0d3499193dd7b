"""Tables that are stored as their providers report them: migration, projections, life tables and indicators."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from cohortflow.transforms.extract import Extract
from cohortflow.transforms.harmonise.catalogue import Catalogue
from cohortflow.transforms.harmonise.sheets import Table

_AGES = ["age", "age_span", "open_age"]
_FLOWS = ("immigration", "emigration", "net_migration")
_LIFE_TABLE = {
    "life_table_rate": "mx",
    "death_probability": "qx",
    "survivors": "survivors",
    "life_expectancy": "life_expectancy",
}
_INDICATORS = ("tfr", "mean_age_at_birth", "sd_age_at_birth")
_SEXLESS, _AGELESS = pl.col("sex") == "total", pl.col("age").is_null() & ~pl.col("unknown_age")
_NOTHING = Table(pl.DataFrame(), frozenset())


def migration_table(catalogue: Catalogue) -> Table:
    """Each year from one provider: the first of those that have it by sex and age, or else in the most detail."""
    if (rows := _rows(catalogue, _FLOWS)) is None:
        return _NOTHING
    detail = 2 * (~_SEXLESS).cast(pl.Int32) + (~_AGELESS).cast(pl.Int32)
    rows = _first(rows.filter(detail == detail.max().over("year")), "source", ["year"])
    rows = _first(rows, "extract", ["dataset", "sex", "year"])
    keys = ["sex", "year", *_AGES, "age_reached", "source"]
    frame = _wide(rows, keys, dict(zip(_FLOWS, _FLOWS, strict=True)))
    net = pl.col("net_migration").fill_null(pl.col("immigration") - pl.col("emigration"))
    return Table(frame.with_columns(net), frozenset(rows["snapshot"].unique()))


def projections_table(catalogue: Catalogue) -> Table:
    if (rows := _rows(catalogue, ["projected_population"])) is None:
        return _NOTHING
    rows = rows.with_columns(variant=pl.when(pl.col("variant") == "").then("table").otherwise("variant"))
    block = ["source", "variant", "year"]
    for vague in (_SEXLESS, _AGELESS):
        rows = rows.filter(~vague | vague.all().over(block))
    rows = _first(rows, "extract", [*block, "sex"])
    keys = ["source", "variant", "sex", "year", "age", "open_age"]
    return Table(rows.select(*keys, persons="value").sort(keys), frozenset(rows["snapshot"].unique()))


def life_tables_table(catalogue: Catalogue) -> Table:
    if (rows := _rows(catalogue, list(_LIFE_TABLE))) is None:
        return _NOTHING
    rows = rows.drop_nulls("age").with_columns(first_year=pl.col("year") - pl.col("year_span") + 1, last_year="year")
    period = ["source", "sex", "first_year", "last_year"]
    # One set of ages for a period, that of its fullest table, so that single ages and groups are not interleaved.
    rows = rows.sort(pl.len().over("extract", *period), descending=True, maintain_order=True)
    rows = _first(_first(rows, "grouped", period), "extract", ["dataset", *period])
    return Table(_wide(rows, [*period, *_AGES], _LIFE_TABLE), frozenset(rows["snapshot"].unique()))


def indicators_table(catalogue: Catalogue) -> Table:
    if (rows := _rows(catalogue, _INDICATORS)) is None:
        return _NOTHING
    keys = ["source", "year", "dataset"]
    rows = rows.filter(pl.col("year_span") == 1).unique(keys, keep="first", maintain_order=True).sort(keys)
    return Table(rows.select("source", "year", "value", indicator="dataset"), frozenset(rows["snapshot"].unique()))


def _rows(catalogue: Catalogue, datasets: Sequence[str]) -> pl.DataFrame | None:
    """The known cells of some datasets, the preferred extracts first."""
    frames = [
        extract.cells.drop_nulls("value").with_columns(
            extract=pl.lit(place),
            source=pl.lit(extract.provider),
            table=pl.lit(extract.table),
            dataset=pl.lit(extract.dataset),
            snapshot=pl.lit(extract.snapshot),
            age_reached=pl.lit("age_reached" in extract.traits),
            grouped=(pl.col("age_span") > 1).any(),
        )
        for place, extract in enumerate(_extracts(catalogue, datasets))
    ]
    return pl.concat(frames) if frames else None


def _extracts(catalogue: Catalogue, datasets: Sequence[str]) -> Iterator[Extract]:
    for provider in catalogue.providers:
        for dataset in datasets:
            yield from catalogue.extracts(provider, dataset)


def _first(rows: pl.DataFrame, column: str, block: Sequence[str]) -> pl.DataFrame:
    return rows.filter(pl.col(column) == pl.col(column).first().over(block))


def _wide(rows: pl.DataFrame, keys: Sequence[str], columns: Mapping[str, str]) -> pl.DataFrame:
    """A column for each dataset. A key has one value of each, so `max` only picks it."""
    picked = {name: pl.when(pl.col("dataset") == dataset).then("value") for dataset, name in columns.items()}
    return rows.select(*keys, **picked).group_by(keys).max().sort(keys, nulls_last=True)
