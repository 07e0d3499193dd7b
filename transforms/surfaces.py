"""Between long frames and the arrays that models take."""

import numpy as np
import polars as pl

from cohortflow.models.surface import Surface


def to_surface(frame: pl.DataFrame, column: str) -> Surface:
    """One column of a frame with one row per (age, year). Absent and null cells become NaN."""
    age, year = frame["age"].to_numpy().astype(np.int64), frame["year"].to_numpy().astype(np.int64)
    ages, years = np.arange(age.min(), age.max() + 1), np.arange(year.min(), year.max() + 1)
    values = np.full((ages.size, years.size), np.nan)
    values[age - ages[0], year - years[0]] = frame[column].cast(pl.Float64).to_numpy()
    return Surface(ages, years, values)


def to_frame(**columns: Surface) -> pl.DataFrame:
    """Surfaces on one grid as a frame sorted by year and age. NaN becomes null."""
    grid = next(iter(columns.values()))
    return pl.DataFrame(
        {
            "year": np.repeat(grid.years, grid.ages.size).astype(np.int32),
            "age": np.tile(grid.ages, grid.years.size).astype(np.int32),
            **{name: surface.values.T.ravel() for name, surface in columns.items()},
        }
    ).fill_nan(None)
