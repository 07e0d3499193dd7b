"""Providers' versions of a table, and the one table that precedence makes of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from cohortflow.models.age_groups import any_age
from cohortflow.models.old_ages import AGES, OPEN_AGE
from cohortflow.models.surface import Bools, Floats, Ints
from cohortflow.transforms.extract import Provider
from cohortflow.transforms.harmonise.layers import Layer, only, snapshots


class Table(NamedTuple):
    """An observed table and the snapshots that fed it."""

    frame: pl.DataFrame
    used: frozenset[str]

    def without(self, *columns: str) -> "Table":
        return Table(self.frame.drop(columns, strict=False), self.used)


def stacked(tables: Sequence[Table]) -> Table:
    frames = [table.frame for table in tables if table.frame.height]
    return Table(pl.concat(frames) if frames else pl.DataFrame(), frozenset[str]().union(*(t.used for t in tables)))


@dataclass(frozen=True)
class Sheet:
    """One provider's single-age figures of one sex. A row of the table takes all its columns from one sheet."""

    provider: Provider
    main: Layer  # the rate, or the number of persons; its ages, marks and origins are those of the whole sheet
    columns: Mapping[str, Floats]


def choose(sheets: Sequence[Sheet]) -> list[Bools]:
    """The cells that each sheet supplies.

    A year goes to the first sheet with figures for it, and later ones add only ages outside that sheet's table. A year
    for which none has the main figure goes to the first that has rows for it, such as deaths without exposure.
    """
    taken = np.zeros_like(sheets[0].main.present)
    chosen = []
    for sheet in sheets:
        chosen.append(sheet.main.present & sheet.main.known_years & ~taken)
        taken = taken | chosen[-1]
    for place, sheet in enumerate(sheets):
        rest = sheet.main.present & ~taken.any(axis=0)
        chosen[place], taken = chosen[place] | rest, taken | rest
    return chosen


def merged(sheets: Sequence[Sheet], column: str | None = None) -> Layer:
    """The main figure, or another column, by precedence."""
    layer = Layer.empty(sheets[0].main.origins.size)
    for sheet, cells in zip(sheets, choose(sheets), strict=True):
        if cells.any():
            layer = layer.patched(replace(sheet.main, values=sheet.columns[column]) if column else sheet.main, cells)
    return layer


def tabulate(by_sex: Mapping[str, Sequence[Sheet]], years: Ints) -> Table:
    """The chosen cells by sex, year and age. Every year of a sex has the same ages, with nulls where it lacks some."""
    return stacked([_rows(sex, sheets, years) for sex, sheets in by_sex.items()])


def _rows(sex: str, sheets: Sequence[Sheet], years: Ints) -> Table:
    chosen = np.array(choose(sheets))
    taken = np.asarray(chosen.any(axis=0))
    if not taken.any():
        return stacked([])
    ages = AGES[taken.any(axis=1)]
    grid = np.meshgrid(np.flatnonzero(taken.any(axis=0)), np.arange(ages[0], ages[-1] + 1), indexing="ij")
    year, age = (axis.ravel() for axis in grid)
    filled = taken[age, year]
    owner = np.where(filled, chosen.argmax(axis=0)[age, year], chosen.any(axis=1).argmax(axis=0)[year])
    columns = {name: np.array([one.columns[name] for one in sheets])[owner, age, year] for name in sheets[0].columns}
    frame = pl.DataFrame(
        {
            "sex": pl.repeat(sex, age.size, eager=True),
            "year": years[year].astype(np.int32),
            "age": age.astype(np.int32),
            "open_age": age == OPEN_AGE,
            **{name: np.where(filled & np.isfinite(values), values, np.nan) for name, values in columns.items()},
            "source": pl.Series([sheet.provider for sheet in sheets]).gather(owner),
            "estimated": np.array([sheet.main.estimated for sheet in sheets])[owner, age, year] & filled,
        },
        nan_to_null=True,
    )
    used = (snapshots(only(sheet.main.origins, any_age(cells))) for sheet, cells in zip(sheets, chosen, strict=True))
    return Table(frame, frozenset[str]().union(*used))
