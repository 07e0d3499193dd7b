"""A user's own table: `country, sex, year, age`, and either a column for each dataset or `dataset` and `value`."""

import re

import polars as pl

from cohortflow.common.errors import ReadError
from cohortflow.transforms.extract import COUNTS, DATASETS, Extract
from cohortflow.transforms.readers.columnar.extracts import key_columns, read_keys, split_by_country
from cohortflow.transforms.readers.columnar.keys import ALL_AGES, Label, names_a_subgroup, read_labels
from cohortflow.transforms.readers.columnar.numbers import read_numbers
from cohortflow.transforms.readers.columnar.table import LINE, Header, Table, find_header, read_rows
from cohortflow.transforms.readers.document import Document
from cohortflow.transforms.readers.tidy_cells import WOMEN_ONLY, tidy_cells

# Months and triangles need keys that a tidy table does not have.
_DATASETS = {name: name for name in DATASETS if name not in ("monthly_births", "deaths_lexis")}
_DATASETS |= {"exposures": "exposure", "persons": "population", "asfr": "fertility_rate"}
_SEXES = {
    "female": ("female", "females", "f", "woman", "women"),
    "male": ("male", "males", "m", "man", "men"),
    "total": ("total", "t", "both", "all"),
}
_FLAGS = {True: ("true", "t", "yes", "y", "1", "1.0"), False: ("false", "f", "no", "n", "0", "0.0", "")}
_KEYS = ("sex", "open_age", "dataset")


def read_tidy(document: Document) -> list[Extract] | None:
    """An extract for each country and dataset."""
    header = find_header(document, _is_header)
    if header is None:
        return None
    values = _value_columns(header)
    keys = [*key_columns(header), *(column for column in _KEYS if column in header.columns)]
    others = [name for name in header.columns if name not in (*keys, *values, "") and header.columns.count(name) == 1]
    table = read_rows(header, [*keys, *values, *others])
    _refuse_subgroups(table, keys, others)
    rows = _read_cells(table, values)
    cut = rows["country"][-1] if table.cut_off else None
    extracts = []
    for (dataset, _), part in _name_fertility(rows).partition_by("dataset", "country", as_dict=True).items():
        if "sex" not in header.columns and dataset not in ("births", *WOMEN_ONLY):
            raise ReadError(f"{document.name} has no column sex. Add one that says female, male or total.")
        if "age" not in header.columns and dataset in ("deaths", "exposure", "death_rate", "population"):
            raise ReadError(f"{document.name} has no column age, which {dataset} needs. Add one.")
        cells = tidy_cells(document.name, part, dataset, shares_rows=len(values) > 1)
        if not cells.is_empty():
            extracts += split_by_country(header, cells, provider="user", table="tidy", dataset=dataset, cut_country=cut)
    return extracts


def _is_header(columns: set[str]) -> bool:
    has_keys = "year" in columns and bool(columns & {"country", "sex", "age"})
    return has_keys and (bool(columns & _DATASETS.keys()) or columns >= {"value", "age"})


def _value_columns(header: Header) -> dict[str, str]:
    """Column: dataset, which is blank where each row names its own."""
    document = header.document
    if {"dataset", "value"} <= set(header.columns):
        return {"value": ""}
    values = {column: _DATASETS[column] for column in header.columns if column in _DATASETS}
    if len(set(values.values())) < len(values):
        raise ReadError(f"{document.name}, line {header.line}: two of {', '.join(values)} mean the same. Remove one.")
    if values:
        return values
    if document.hints.dataset not in _DATASETS:
        raise ReadError(f"{document.name} does not say what its column value holds. Rename it, or give --dataset.")
    return {"value": _DATASETS[document.hints.dataset]}


def _refuse_subgroups(table: Table, keys: list[str], others: list[str]) -> None:
    """A further column is ignored, unless it names a subgroup or tells rows apart that have the same key."""
    if (column := names_a_subgroup(table.header)) and column in others:
        labels = table.rows[column].filter(~table.rows[column].str.to_lowercase().is_in(["", "total", "all"]))
        if labels.len():
            problem = "marks a part of the population or the year. Keep the rows for the whole, without this column."
            raise table.error(column, labels[0], problem)
    repeated = table.rows.filter(pl.struct(keys).is_duplicated())
    for column in others:
        split = repeated.filter(pl.col(column).n_unique().over(keys) > 1)
        if split.height:
            raise ReadError(
                f"{table.header.document.name}, line {split[LINE][0]}: rows with the same {', '.join(keys)} differ "
                f"in {column}. Keep one row for the whole population."
            )


def _read_cells(table: Table, values: dict[str, str]) -> pl.DataFrame:
    keys = read_keys(table)
    if "age" in keys:
        keys = keys.with_columns(all_ages=table.rows["age"].str.to_lowercase().is_in(ALL_AGES))
    else:
        keys = keys.with_columns(
            age=pl.lit(None, pl.Int32), age_span=1, open_age=False, unknown_age=False, all_ages=True
        )
    if "sex" in table.rows:
        keys = keys.hstack(read_labels(table, "sex", _sex, {"sex": pl.String}, "female, male or total"))
    else:
        keys = keys.with_columns(sex=pl.lit("total"))
    if "open_age" in table.rows:
        flags = read_labels(table, "open_age", _flag, {"flag": pl.Boolean}, "true or false")
        keys = keys.with_columns(open_age=pl.col("open_age") | flags["flag"])
    numbers = read_numbers(table, list(values), rates=not set(values.values()) & {"", "survivors", *COUNTS})
    if values == {"value": ""}:
        fields = {"dataset": pl.String, "variant": pl.String}
        return keys.hstack(numbers).hstack(read_labels(table, "dataset", _dataset, fields, "the name of a dataset"))
    return keys.hstack(numbers.rename(values)).unpivot(
        list(values.values()), index=keys.columns, variable_name="dataset"
    )


def _sex(label: str) -> Label | None:
    return next(((sex,) for sex, labels in _SEXES.items() if label.lower() in labels), None)


def _flag(label: str) -> Label | None:
    return next(((flag,) for flag, labels in _FLAGS.items() if label.lower() in labels), None)


def _dataset(label: str) -> Label | None:
    if variant := re.fullmatch(r"projected_population:(.+)", label):
        return "projected_population", variant[1]
    return (_DATASETS[label.lower()], "") if label.lower() in _DATASETS else None


def _name_fertility(rows: pl.DataFrame) -> pl.DataFrame:
    """An `exposure` beside births or fertility rates alone, with no infants in it, is that of the mothers."""
    dataset = pl.col("dataset")
    of_mothers = (
        dataset.is_in(["births", "fertility_rate"]).any()
        & ~dataset.is_in(["deaths", "death_rate", "fertility_exposure"]).any()
        & (pl.col("age").min() > 0)
    ).over("country")
    renamed = pl.when(of_mothers & (dataset == "exposure")).then(pl.lit("fertility_exposure")).otherwise(dataset)
    return rows.with_columns(dataset=renamed)
