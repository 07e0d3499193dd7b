"""Reading a simulation file, and the tables that it names."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import ValidationError

from cohortflow.common.errors import CohortflowError
from cohortflow.models.microsim.population import OLDEST
from cohortflow.settings.root import read_toml
from cohortflow.settings.section import explain
from cohortflow.settings.simulation import Founders, SimulationSettings
from cohortflow.transforms.decoding import decode

Source = str | PathLike[str] | Mapping[str, Any]

_LIMITS = {"age": (0, OLDEST), "year": (-10_000, 10_000), "rate": (0, 1000)}


@dataclass(frozen=True)
class Description:
    """A valid simulation file, with its tables by their place in it, such as `deaths.0`."""

    settings: SimulationSettings
    tables: dict[str, pl.DataFrame]


def describe(source: Source) -> Description:
    """Read and check a TOML file, or a mapping with the same keys. Tables are sought beside the file."""
    given, folder, origin = (
        (dict(source), Path(), "The simulation")
        if isinstance(source, Mapping)
        else (read_toml(Path(source)), Path(source).parent, str(source))
    )
    try:
        settings = SimulationSettings.model_validate(given)
    except ValidationError as error:
        raise CohortflowError(f"{origin}: {explain(error)}") from None
    tables = {place: _rates(folder / rate.file) for _, place, rate in settings.rates() if rate.file is not None}
    for number, block in enumerate(settings.population):
        if block.file is not None:
            tables[f"population.{number}"] = _persons(folder / block.file, block, settings.groups)
    return Description(settings, tables)


def _rates(path: Path) -> pl.DataFrame:
    """The columns year, age and rate, sorted, with every age in every year."""
    table = _read(path, ("age", "rate"), "year")
    table = table if "year" in table else table.with_columns(year=0.0)
    if (repeated := table.select("year", "age").is_duplicated()).any():
        raise CohortflowError(f"{path}, line {repeated.arg_true()[0] + 2}: this age and year has two rates. Keep one.")
    every = table.select("year").unique().join(table.select("age").unique(), how="cross")
    if (lacking := every.join(table, on=["year", "age"], how="anti").sort("year", "age")).height:
        year, age = lacking.row(0)
        raise CohortflowError(f"{path} has no rate for age {age:g} in {year:g}. Give the same ages in every year.")
    return table.select("year", "age", "rate").sort("year", "age")


def _persons(path: Path, block: Founders, groups: Sequence[str]) -> pl.DataFrame:
    """The columns age and group, the latter as its number."""
    table = _read(path, ("age",), "group")
    if ("group" in table) == bool(block.group):
        raise CohortflowError(f"Give the persons of {path} a `group`, either as a column or in the simulation file.")
    names = table["group"] if "group" in table else pl.Series([block.group] * table.height)
    if (unknown := ~names.is_in(list(groups)).fill_null(False)).any():
        line = unknown.arg_true()[0] + 2
        raise CohortflowError(f"{path}, line {line}: the group is none of: {', '.join(groups)}. Add it to `groups`.")
    return table.select("age", group=names.replace_strict(list(groups), range(len(groups)), return_dtype=pl.Int64))


def _read(path: Path, needed: tuple[str, ...], optional: str) -> pl.DataFrame:
    """A CSV file with just these columns, its numbers checked."""
    try:
        text = decode(str(path), path.read_bytes()).strip()
        header = [name.strip().lower() for name in next(csv.reader(io.StringIO(text.partition("\n")[0])), [])]
        if sorted(header) not in (sorted(needed), sorted((*needed, optional))):
            raise CohortflowError(
                f"{path} must have the columns {', '.join(needed)}, and besides at most {optional}, between commas."
            )
        table = pl.read_csv(text.encode(), infer_schema=False, new_columns=header).select(pl.all().str.strip_chars())
    except OSError as error:
        raise CohortflowError(f"{path} cannot be read: {error.strerror}.") from None
    except (pl.exceptions.PolarsError, csv.Error):
        raise CohortflowError(f"{path} is not a CSV file with the same number of fields in each line.") from None
    if table.is_empty():
        raise CohortflowError(f"{path} has no rows.")
    for name in (name for name in _LIMITS if name in table):
        (low, high), values = _LIMITS[name], table[name].cast(pl.Float64, strict=False)
        if (wrong := ~values.is_between(low, high).fill_null(False)).any():
            raise CohortflowError(
                f"{path}, line {wrong.arg_true()[0] + 2}: `{name}` is no number from {low} to {high}."
            )
        table = table.with_columns(values)
    return table
