"""The old-age dependency ratio."""

from collections.abc import Sequence

import numpy as np

from cohortflow.models.surface import Floats

FIRST_WORKING_AGE = 20


def old_age_dependency(persons: Floats, pension_age: int = 65, groups: Sequence[int] = ()) -> Floats:
    """Persons of pension age and above for each one aged from 20 to just below it; NaN where there are none of those.

    `persons` has the shape (age, ...), from age 0, with both sexes added. Its rows are single ages, or else the
    `groups` that begin at the ages given, of which 20 and the pension age are two.
    """
    young, old = (groups.index(age) if groups else age for age in (FIRST_WORKING_AGE, pension_age))
    working = persons[young:old].sum(axis=0)
    return np.asarray(persons[old:].sum(axis=0) / np.where(working > 0, working, np.nan))
