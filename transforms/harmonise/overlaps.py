"""How far sources disagree where they overlap."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
import polars as pl

from cohortflow.models.surface import Floats, Ints, ratio
from cohortflow.transforms.extract import Provider
from cohortflow.transforms.harmonise.sheets import Sheet

OVERLAP_SCHEMA = pl.Schema(
    {
        "dataset": pl.String,  # population, deaths, exposure, births or tfr
        "sex": pl.String,
        "year": pl.Int32,
        "source": pl.String,  # the one that takes precedence
        "other_source": pl.String,
        "value": pl.Float64,  # its total over the ages that both have
        "other_value": pl.Float64,
        "difference": pl.Float64,  # other_value / value - 1
    }
)

Figures = Mapping[Provider, Floats]  # by age and year, in order of precedence


def column(sheets: Sequence[Sheet], name: str) -> Figures:
    return {sheet.provider: np.where(sheet.main.present, sheet.columns[name], np.nan) for sheet in sheets}


def compare(figures: Mapping[tuple[str, str], Figures], years: Ints) -> pl.DataFrame:
    """A row for each dataset, sex, year and pair of sources."""
    rows = [(*key, *row) for key, by_source in figures.items() for row in _pairs(by_source, years)]
    return pl.DataFrame(sorted(rows), schema=OVERLAP_SCHEMA, orient="row").fill_nan(None)


def _pairs(figures: Figures, years: Ints) -> Iterator[tuple[int, str, str, float, float, float]]:
    for (source, first), (other, second) in combinations(figures.items(), 2):
        both = np.isfinite(first + second)
        value, other_value = (np.where(both, cells, 0).sum(axis=0) for cells in (first, second))
        difference = ratio(other_value, value) - 1
        for year in np.flatnonzero(both.any(axis=0)):
            yield int(years[year]), source, other, float(value[year]), float(other_value[year]), float(difference[year])
