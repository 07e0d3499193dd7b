"""Life tables from death rates, by the rules of the Human Mortality Database's Methods Protocol, version 6."""

from dataclasses import dataclass

import numpy as np

from cohortflow.models.errors import ModelError
from cohortflow.models.surface import Floats

# Andreev and Kingkade (2015): a(0) is linear in m(0) on three pieces, given as (upper limit, intercept, slope).
_INFANT_PIECES = {
    "female": ((0.01724, 0.14903, -2.05527), (0.06891, 0.04667, 3.88089), (np.inf, 0.31411, 0.0)),
    "male": ((0.0230, 0.14929, -1.99545), (0.08307, 0.02832, 3.26021), (np.inf, 0.29915, 0.0)),
}


@dataclass(frozen=True)
class LifeTable:
    """Columns of shape (age, ...) on a radix of 1. The last age is an open interval."""

    mx: Floats  # deaths per person-year
    ax: Floats  # years lived in the interval by those who die in it
    qx: Floats  # probability of dying in the interval
    survivors: Floats  # l(x)
    person_years: Floats  # L(x)
    life_expectancy: Floats  # e(x)

    @property
    def deaths(self) -> Floats:
        """d(x) = l(x) q(x)."""
        return self.survivors * self.qx


def infant_ax(m0: Floats, sex: str) -> Floats:
    """The part of a year lived by infants who die. For `total` it is the mean of the two sexes' rules."""
    if sex == "total":
        return (infant_ax(m0, "female") + infant_ax(m0, "male")) / 2
    found = np.array(np.nan)
    for limit, intercept, slope in reversed(_INFANT_PIECES[sex]):
        found = np.where(m0 < limit, intercept + slope * m0, found)
    return found


def life_table(rates: Floats, sex: str, *, first_age: int = 0, a0: Floats | None = None) -> LifeTable:
    """The table of rates of shape (age, ...) on consecutive single ages, the last of them open.

    q = m / (1 + (1 - a) m) and L = l - (1 - a) d, with a = 1/2 except at age 0 (`a0`, or else the rule for the sex).
    In the open interval, and wherever a rate above 2 would make q exceed 1, a = 1/m and so q = 1.
    """
    if np.any(rates[-1] <= 0):
        raise ModelError("A life table needs a positive death rate at its highest age.")
    ax = 1 / np.maximum(rates, 2.0)
    if first_age == 0:
        ax[0] = np.minimum(ax[0], infant_ax(rates[0], sex) if a0 is None else a0)
    ax[-1] = 1 / rates[-1]
    qx = np.minimum(rates / (1 + (1 - ax) * rates), 1.0)
    qx[-1] = 1.0
    px = 1 - qx
    lived = px + ax * qx
    survivors = np.ones_like(px)
    np.cumprod(px[:-1], axis=0, out=survivors[1:])
    # Backwards rather than T/l, so that e(x) is defined at ages that no one reaches.
    expectancy = lived.copy()
    for age in range(len(rates) - 2, -1, -1):
        expectancy[age] += px[age] * expectancy[age + 1]
    return LifeTable(rates, ax, qx, survivors, survivors * lived, expectancy)
