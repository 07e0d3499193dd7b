"""Rows of `indicators`."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from cohortflow.models.surface import Floats, Ints


def indicator_rows(sex: str, years: Ints, values: Mapping[str, Floats]) -> pl.DataFrame:
    """A row for each indicator and year that has a finite value."""
    return (
        pl.DataFrame(
            {
                "year": np.tile(years, len(values)).astype(np.int32),
                "indicator": pl.Series([name for name in values for _ in years], dtype=pl.String),
                "value": np.array(list(values.values()), dtype=np.float64).ravel(),
            }
        )
        .select(pl.lit(sex).alias("sex"), pl.all())
        .filter(pl.col("value").is_finite())
    )
