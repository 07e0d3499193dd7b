"""How unequal the lengths of life are, for life tables of shape (age, year)."""

import numpy as np

from cohortflow.models.life_table import LifeTable
from cohortflow.models.surface import Floats


def years_lost(table: LifeTable) -> Floats:
    """The life expectancy left at a death in each interval: e(x) + a(x) (e(x+1) - e(x)), and e(x) in the open one."""
    expectancy = table.life_expectancy
    return expectancy + table.ax * np.diff(expectancy, axis=0, append=expectancy[-1:])


def life_disparity(table: LifeTable) -> Floats:
    """e†(x): the mean years lost by the deaths from age x on (Vaupel and Canudas-Romo 2003)."""
    lost = table.qx * years_lost(table)
    for age in range(len(lost) - 2, -1, -1):
        lost[age] += (1 - table.qx[age]) * lost[age + 1]
    return lost


def disparity_measures(table: LifeTable) -> dict[str, Floats]:
    """Life disparity e†(0), the entropy e†(0) / e(0), and the exact ages below which saving lives lowers each.

    With H the cumulative hazard, H(a) + e†(a) / e(a) equals 1 at the threshold of disparity (Zhang and Vaupel 2009) and
    1 + entropy at that of entropy (Aburto and others 2019). The first is NaN where entropy is above 1: there is none.
    """
    disparity = life_disparity(table)
    entropy = disparity / table.life_expectancy
    rising = entropy - np.log(np.maximum(table.survivors, 1e-300))
    return {
        "life_disparity": disparity[0],
        "entropy": entropy[0],
        "threshold_age_disparity": _zero_crossing(rising - 1),
        "threshold_age_entropy": _zero_crossing(rising - 1 - entropy[0]),
    }


def _zero_crossing(values: Floats) -> Floats:
    """The first age at which each column turns positive, by linear interpolation."""
    age, column = (values > 0).argmax(axis=0), np.arange(values.shape[1])
    before, after = values[age - 1, column], values[age, column]
    return np.asarray(age - after / np.where(age > 0, after - before, np.nan))
