"""Counts by age group and year, and their smooth split into single ages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cohortflow.models.old_ages import AGES
from cohortflow.models.surface import Bools, Floats, Ints

NO_GROUP = -1

_ROUNDS = 12


def any_age(cells: Bools) -> Bools:
    """The years in which some cell is true."""
    return np.asarray(cells.any(axis=0))


def every_age(cells: Bools) -> Bools:
    """The years in which all cells are true."""
    return np.asarray(cells.all(axis=0))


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
        return any_age(np.isfinite(self.values))

    @cached_property
    def wide(self) -> Bools:
        """The cells in groups of several ages."""
        inner: Bools = self.present & (self.group != AGES[:, None])
        return inner | np.roll(inner, -1, axis=0)

    @cached_property
    def open(self) -> Bools:
        """The cells in an open group that starts below 110."""
        return np.asarray(self.wide & (self.group == self.group[-1]))

    def spread(self) -> Floats:
        """Each cell gets its group's figure."""
        return np.where(self.present, np.take_along_axis(self.values, self.group, axis=0), np.nan)

    def sums(self, cells: Floats) -> Floats:
        """Each cell gets the sum of `cells` over its group."""
        years = self.group.shape[1]
        bins = np.where(self.present, self.group, AGES[:, None]) * years + np.arange(years)
        return np.asarray(np.bincount(bins.ravel(), cells.ravel(), cells.size)[bins])

    def split(self, shape: Floats) -> Floats:
        """Each group's count shared out in proportion to `shape`, or to its first age where that is nil."""
        shape = np.where(shape > 0, shape, 0.0)
        sums = self.sums(shape)
        share = np.divide(shape, sums, out=np.equal(self.group, AGES[:, None]).astype(np.float64), where=sums > 0)
        return np.where(self.wide, self.spread() * share, self.values)


def split_closed(counts: Grouped, exposure: Floats | None = None, *, few: float = 0.5) -> Grouped:
    """Closed groups split so that the log of count / exposure is as smooth as their totals allow. Open groups stay.

    This is a composite link model (Rizzi, Gampe and Eilers 2015) whose fitted totals equal the observed ones. Its
    penalty is the curvature in the square root of age, which lets the curve bend fast in childhood. `few` is added
    to each total for the shape alone, so that an empty group has a logarithm.
    """
    closed = counts.wide & ~counts.open
    if not closed.any():
        return counts
    shape = np.ones(counts.values.shape)
    layouts = np.where(counts.open | np.isnan(counts.spread()), NO_GROUP, counts.group)
    layouts[0, ~closed[0]] = NO_GROUP  # infants lie on no curve through the other ages
    for layout in np.unique(layouts[:, closed.any(axis=0)], axis=1).T:
        ages, years = layout != NO_GROUP, (layouts == layout[:, None]).all(axis=0)
        firsts = np.unique(layout[ages])
        if firsts.size < 2:
            continue
        cells, members = np.ix_(ages, years), (layout[ages] == firsts[:, None]).astype(np.float64)
        offset = np.ones((ages.sum(), years.sum())) if exposure is None else exposure[cells]
        offset = np.where(np.isfinite(offset).all(axis=0), np.maximum(offset, 0), 1.0)
        totals = np.maximum(counts.values[np.ix_(firsts, years)], 0) + few
        shape[cells] = offset * _smooth_rates(totals, offset + few / 2, members, AGES[ages])
    split = np.where(closed, counts.split(shape), counts.values)
    return Grouped(split, np.where(closed, AGES[:, None], counts.group))


def _smooth_rates(totals: Floats, offset: Floats, members: Floats, ages: Ints) -> Floats:
    steps = np.diff(np.sqrt(ages + 0.5))[:, None]
    curvature = np.diff(np.diff(np.eye(ages.size), axis=0) / steps, axis=0) / np.sqrt(steps[1:] + steps[:-1])
    means, groups = members / members.sum(axis=1, keepdims=True), len(members)
    # The least curved line with given group means is linear in them: its Lagrange system is solved once.
    system = np.block([[curvature.T @ curvature, means.T], [means, np.zeros((groups, groups))]])
    spline = np.linalg.solve(system, np.eye(len(system))[:, ages.size :])[: ages.size]
    levels = np.log(totals / (members @ offset))
    for _ in range(_ROUNDS):
        rates: Floats = np.exp(np.clip(spline @ levels, -50, 50))
        levels += np.clip(np.log(totals / (members @ (offset * rates))), -1, 1) / 2
    return rates


def to_completed_ages(reached: Floats) -> Floats:
    """Births or fertility rates by age reached in the year, turned into completed ages with their sum kept.

    Those who reach x give birth in two Lexis triangles: at completed age x - 1 (mean exact age x - 1/3) and at x (mean
    x + 1/3). Where the schedule f is locally linear, the older triangle holds f/2 + f'/6.
    """
    known = np.nan_to_num(reached)
    older: Floats = np.clip(known / 2 + np.gradient(known, axis=0) / 6, np.minimum(known, 0), np.maximum(known, 0))
    return older + np.roll(known - older, -1, axis=0)
