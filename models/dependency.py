"""The old-age dependency ratio."""

import numpy as np

from cohortflow.models.surface import Floats

FIRST_WORKING_AGE = 20


def old_age_dependency(persons: Floats, pension_age: int = 65) -> Floats:
    """Persons of pension age and above for each one aged from 20 to just below it; NaN where there are none of those.

    `persons` has the shape (age, ...), from age 0, with both sexes added.
    """
    working = persons[FIRST_WORKING_AGE:pension_age].sum(axis=0)
    return np.asarray(persons[pension_age:].sum(axis=0) / np.where(working > 0, working, np.nan))
