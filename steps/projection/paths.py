"""The simulated paths behind a projection, drawn again from its step's arguments."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from cohortflow.models.old_ages import AGES
from cohortflow.models.projection.indicators import Measure, Pyramid
from cohortflow.models.surface import SEXES, Floats
from cohortflow.steps.projection.assemble import assemble


def indicator_paths(arguments: Mapping[str, Any]) -> Iterator[pl.DataFrame]:
    """The paths of every row of `projections`, in chunks with the columns indicator, sex, year, path and value."""
    simulation, _ = assemble(**arguments)
    for result in simulation.results():
        if isinstance(result, Measure):
            values = np.broadcast_to(result.paths, simulation.paths)
            yield _rows(values, "value").select(
                pl.lit(result.indicator).alias("indicator"), *_labels(result.sex, result.year), pl.all()
            )


def population_paths(arguments: Mapping[str, Any]) -> Iterator[pl.DataFrame]:
    """The paths by age, a sex and year at a time, with columns sex, year, age, path and persons."""
    simulation, _ = assemble(**arguments)
    ages = pl.Series("age", np.repeat(AGES, simulation.paths), pl.Int32)
    for result in simulation.results():
        if isinstance(result, Pyramid):
            for sex, persons in zip(SEXES, result.persons, strict=True):
                yield _rows(persons, "persons").select(*_labels(sex, result.year), ages, pl.all())


def _rows(values: Floats, name: str) -> pl.DataFrame:
    path = np.broadcast_to(np.arange(1, values.shape[-1] + 1, dtype=np.int32), values.shape)
    return pl.DataFrame({"path": path.ravel(), name: values.ravel()})


def _labels(sex: str, year: int) -> list[pl.Expr]:
    return [pl.lit(sex).alias("sex"), pl.lit(year, pl.Int32).alias("year")]
