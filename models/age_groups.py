"""Counts by age group and year, and their smooth split into single ages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cohortflow.models.surface import Floats, Ints

Bools = NDArray[np.bool_]
TOP_AGE = 110  # the open group of every grid, as in the HMD
AGES = np.arange(TOP_AGE + 1)
NO_GROUP = -1


@dataclass(frozen=True)
class Grouped:
    """Figures on a grid of ages 0 to 110+ by consecutive years. Each year may have its own groups."""

    values: Floats  # a group's figure stands at its first age; NaN elsewhere, and where it is missing
    group: Ints  # for each cell the first age of its group, or NO_GROUP outside the ages of the table

    @cached_property
    def present(self) -> Bools:
        return np.not_equal(self.group, NO_GROUP)

    @cached_property
    def known_years(self) -> Bools:
        return np.asarray(np.isfinite(self.values).any(axis=0))

    @cached_property
    def wide(self) -> Bools:
        """The cells in groups of several ages."""
        inner: Bools = self.present & (self.group != AGES[:, None])
        return inner | np.roll(inner, -1, axis=0)

    @cached_property
    def open(self) -> Bools:
        """The cells in an open group that starts below 110."""
        return self.wide & np.equal(self.group, self.group[-1])

    def spread(self) -> Floats:
        """Each cell gets its group's figure."""
        return np.where(self.present, np.take_along_axis(self.values, self.group, axis=0), np.nan)

    def sums(self, cells: Floats) -> Floats:
        """Each cell gets the sum of `cells` over its group."""
        years = self.group.shape[1]
        bins = np.where(self.present, self.group, AGES[:, None]) * years + np.arange(years)
        return np.bincount(bins.ravel(), cells.ravel(), cells.size).astype(np.float64)[bins]

    def split(self, shape: Floats) -> Floats:
        """Each group's count shared out in proportion to `shape`, or to its first age where that is nil."""
        shape = np.where(shape > 0, shape, 0.0)
        sums = self.sums(shape)
        share = np.divide(shape, sums, out=np.equal(self.group, AGES[:, None]).astype(np.float64), where=sums > 0)
        return np.where(self.wide, self.spread() * share, self.values)
