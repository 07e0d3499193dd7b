"""What a simulation counts and the equations expect, and the indicators that follow from either."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cohortflow.models.dependency import old_age_dependency
from cohortflow.models.microsim.grid import Grid
from cohortflow.models.microsim.population import Event
from cohortflow.models.old_ages import AGES, OPEN_AGE
from cohortflow.models.surface import Floats, ratio


@dataclass(frozen=True)
class Outcome:
    """Counts on the Lexis grid. Ages run from 0 to 110+."""

    persons: Floats  # (group, year, age) at the start of each year, and at the end of the last
    exposure: Floats  # (group, year, age), in person-years
    events: Floats  # (event, group, year, age) for the four that have a rate; a birth counts for its parent
    entries: Floats  # (event, group, year): births, changes and immigration into the group
    lifetimes: Floats  # (group at birth, year of birth): the sum of the ages at death; NaN if not followed

    def __add__(self, other: "Outcome") -> "Outcome":
        return Outcome(*(counts + getattr(other, name) for name, counts in vars(self).items()))

    def __truediv__(self, divisor: float) -> "Outcome":
        return Outcome(*(counts / divisor for counts in vars(self).values()))


def fertile_ages(grid: Grid) -> Floats:
    """1 where a group has a birth rate within a year of age at any time, of shape (group, age)."""
    cells = (grid.levels.any(axis=0) * (grid.event == Event.BIRTH)) @ grid.members()
    return np.asarray(np.add.reduceat(cells, np.searchsorted(grid.ages, AGES)).T > 0, dtype=np.float64)


def with_all(values: Floats) -> Floats:
    """Values by group, and as a last group their sum."""
    return np.concatenate([values, values.sum(axis=0, keepdims=True)])


def indicators(outcome: Outcome, fertile: Floats) -> Iterator[tuple[str, Floats]]:
    """Each indicator, of shape (group, year) with everyone as the last group. NaN marks a ratio to nothing."""
    persons, exposure = with_all(outcome.persons), with_all(outcome.exposure)
    deaths, children, changes, emigrants = (with_all(counts) for counts in outcome.events)
    births = with_all(outcome.entries[Event.BIRTH])
    yield "population", persons.sum(axis=-1)
    yield "births", births
    yield "deaths", deaths.sum(axis=-1)
    yield "immigrants", with_all(outcome.entries[Event.IMMIGRATION])
    yield "emigrants", emigrants.sum(axis=-1)
    yield "changes_in", with_all(outcome.entries[Event.CHANGE])
    yield "changes_out", changes.sum(axis=-1)
    yield "person_years", exposure.sum(axis=-1)
    yield "death_rate", ratio(deaths.sum(axis=-1), exposure.sum(axis=-1))
    yield "old_age_dependency", old_age_dependency(np.moveaxis(persons, -1, 0))
    yield "old_age_dependency_from_15", ratio(persons[..., 65:].sum(axis=-1), persons[..., 15:65].sum(axis=-1))
    at_risk = with_all(outcome.exposure * fertile[:, None])
    yield "aggregate_fertility", ratio(children.sum(axis=-1), at_risk.sum(axis=-1))
    counted = with_all(fertile)[:, None] > 0
    tfr = np.where(counted, ratio(children, at_risk), 0).sum(axis=-1)
    yield "tfr", np.where(counted.any(axis=-1) & ~counted[..., OPEN_AGE], tfr, np.nan)
    yield "cohort_life_expectancy", ratio(with_all(outcome.lifetimes), births)
