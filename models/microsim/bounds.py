"""Local bounds for thinning: one for each group, year of age and band of time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cohortflow.models.microsim.grid import Grid
from cohortflow.models.microsim.population import OLDEST
from cohortflow.models.surface import Floats

GUIDE_STEPS, GUIDE_SIZE = 64, 2048  # entries for each unit of the cumulative bound, and in all
_ROUNDING = 1 + 1e-12  # the compiled sums and exp may differ from NumPy's in the last bit
_USUAL_AGES = 90

_Indices = NDArray[np.uint32]  # unsigned, which spares the compiled code a test for negative ones


class Bounds(NamedTuple):
    """Bounds of the sum of a person's rates, with the tables that find a proposal in constant time."""

    ends: Floats  # of the bands of time; one is the end of the years, and the last is infinity
    rate: Floats  # (band, group, age cell)
    cumulative: Floats  # its integral from age 0 to each edge of the cells
    by_age: Floats  # the same to each whole age up to OLDEST, and then infinity
    guide: _Indices  # (band, group, i): the cell in which the integral reaches i / GUIDE_STEPS
    cell_of_age: _Indices  # the first cell of each whole age
    period_of_year: _Indices  # the first period of each whole year


def local_bounds(grid: Grid, years: int) -> Bounds:
    """The greatest total rate in each cell. It is exact to find, since each rate is monotone within a cell."""
    totals = np.swapaxes(grid.highest() @ grid.members(), 1, 2)
    firsts = _bands(grid, totals, years)
    rate = np.ascontiguousarray(np.maximum.reduceat(totals, firsts) * _ROUNDING)
    cumulative = np.full((*rate.shape[:2], grid.ages.size), np.inf)
    cumulative[..., 0], cumulative[..., 1:-1] = 0, np.cumsum(rate[..., :-1] * np.diff(grid.ages[:-1]), axis=-1)
    marks = np.arange(GUIDE_SIZE) / GUIDE_STEPS
    guide = np.array([[np.searchsorted(own, marks, "right") - 1 for own in band] for band in cumulative])
    cell_of_age = np.searchsorted(grid.ages, np.arange(OLDEST + 1), "right") - 1
    period_of_year = np.searchsorted(grid.times, np.arange(years + OLDEST + 1), "right") - 1
    by_age = cumulative.take([*cell_of_age, -1], axis=-1)
    indices = (index.astype(np.uint32) for index in (guide, cell_of_age, period_of_year))
    return Bounds(np.append(grid.times[firsts[1:]], np.inf), rate, cumulative, by_age, *indices)


def _bands(grid: Grid, totals: Floats, years: int) -> list[int]:
    """The first period of each band. A new band costs each life one draw, so it starts where it saves about that."""
    usual = totals[..., grid.ages[:-1] < _USUAL_AGES]
    lengths = np.diff(np.minimum(grid.times, grid.times[-2] + OLDEST))
    firsts, peak, needed, length = [0], usual[0], usual[0] * lengths[0], lengths[0]
    for period in range(1, len(usual)):
        own = usual[period]
        peak, needed, length = np.maximum(peak, own), needed + own * lengths[period], length + lengths[period]
        if grid.times[period] == years or (peak * length - needed).mean() > 1:
            firsts.append(period)
            peak, needed, length = own, own * lengths[period], lengths[period]
    return firsts
