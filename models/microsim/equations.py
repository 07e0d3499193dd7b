"""The McKendrick-Von Foerster equations, whose solution is the mean of the simulation.

    (∂a + ∂t) g(a, t) = g(a, t) Q(a, t) + immigration,        g(0, t) = ∫ g(a, t) B(a, t) da

g is the row of densities by group. Q has the rates of change between groups and, on its diagonal, less all rates of
leaving; B has the birth rates by the parent's and the child's group.

Mass sits on nodes a step h apart, and moves along the characteristics by exp(Q h). Persons between two nodes are shared
between them so that their mean age is kept, and the two shares are held apart, so that each still counts in its own
year of age. Half of a step's entrants come at its start and half at its end. The error is of order h².
"""

from dataclasses import dataclass

import numpy as np

from cohortflow.models.microsim.grid import Grid, follows, on_grid
from cohortflow.models.microsim.outcome import Outcome
from cohortflow.models.microsim.population import OLDEST, Entrants, Event, Population
from cohortflow.models.microsim.propagation import Propagator, StepRates
from cohortflow.models.old_ages import AGES
from cohortflow.models.surface import Bools, Floats, Ints

_ABOVE, _BELOW = 0, 1  # the share of a node that is just older than the node, and just younger


def solve(population: Population, steps: int | None = None) -> Outcome:
    """The expected counts, with `steps` a year: by default 12, or more where the population grows fast."""
    grid = on_grid(population)
    steps = steps or _steps(grid)
    rates, march = StepRates(grid, steps), _March(population, grid, steps)
    for year in range(population.years):
        march.through(year, rates)
    lifetimes = np.full((population.groups, population.years), np.nan)
    if follows(population):
        expectancy = _life_expectancy(StepRates(grid, steps, emigration=False), population.years)
        by_step = np.array(march.newborn) * (expectancy[:-1] + expectancy[1:]) / 2
        lifetimes = by_step.reshape(population.years, steps, -1).sum(axis=1).T
    return Outcome(march.persons, march.exposure, march.events, march.entries, lifetimes)


def _steps(grid: Grid) -> int:
    """Enough for at most 0.05 births a person in a step, at the ages below 60."""
    births = (grid.highest()[:, grid.ages[:-1] < 60] * (grid.event == Event.BIRTH)) @ grid.members()
    return 12 * int(np.clip(np.ceil(births.max(initial=0) / 0.6), 1, 10))


@dataclass(frozen=True)
class _Stream:
    start: float
    end: float
    yearly: Floats  # (share, group, node)


class _March:
    """The solution, from one year to the next."""

    def __init__(self, population: Population, grid: Grid, steps: int) -> None:
        entrants, groups, years = population.entrants, population.groups, population.years
        self.grid, self.steps, self.members, self.firsts = grid, steps, grid.members(), AGES * steps
        self.mass = _on_nodes(entrants, entrants.duration == 0, groups, steps)
        self.streams = []
        for start, duration in np.unique(np.c_[entrants.time, entrants.duration][entrants.duration > 0], axis=0):
            chosen = (entrants.time == start) & (entrants.duration == duration)
            self.streams.append(_Stream(start, start + duration, _on_nodes(entrants, chosen, groups, steps) / duration))
        self.persons, self.exposure = np.zeros((groups, years + 1, AGES.size)), np.zeros((groups, years, AGES.size))
        self.events = np.zeros((Event.IMMIGRATION, groups, years, AGES.size))
        self.entries = np.zeros((Event.START, groups, years))
        self.newborn: list[Floats] = []  # by step and group
        self._count(0)

    def through(self, year: int, rates: StepRates) -> None:
        """Advance by one year."""
        grid, lived, struck = (
            self.grid,
            np.zeros(self.mass.shape[1:]),
            np.zeros((self.grid.group.size, self.mass.shape[2])),
        )
        for step in range(year * self.steps, (year + 1) * self.steps):
            now = rates.during(step)
            exposure = self._step(step, now)
            lived += exposure
            struck += now.rates * exposure[grid.group]
        self.exposure[:, year] = np.add.reduceat(lived, self.firsts, axis=1)
        struck = np.add.reduceat(struck, self.firsts, axis=1)
        kernel = grid.kernel * (1 - self.members * (grid.event == Event.CHANGE)[:, None])  # staying is no change
        np.add.at(self.events[:, :, year], (grid.event, grid.group), struck * kernel.sum(axis=1, keepdims=True))
        for event in (Event.BIRTH, Event.CHANGE):
            self.entries[event, :, year] = (struck.sum(axis=1) * (grid.event == event)) @ kernel
        self._count(year + 1)

    def _step(self, step: int, now: Propagator) -> Floats:
        """Advance by one step, and return the person-years lived in it, of shape (group, node)."""
        arriving = [
            stream.yearly * overlap / 2
            for stream in self.streams
            if (overlap := min(stream.end, (step + 1) / self.steps) - max(stream.start, step / self.steps)) > 0
        ]
        mass = sum(arriving, self.mass)
        exposure = now.lived(mass[_ABOVE] + mass[_BELOW])
        births = now.births(exposure)
        mass[_BELOW, :, 0] += births / 2
        infants = births / 2 @ now.occupancy[..., 0]
        exposure[:, 0] += infants
        theirs = infants @ now.fertility[..., 0]
        moved = now.survivors(mass)
        mass[..., 1:] = moved[..., :-1]
        mass[..., -1] += moved[..., -1]
        mass[_ABOVE, :, 0], mass[_BELOW, :, 0] = births / 2 + theirs, 0
        self.mass = sum(arriving, mass)
        self.newborn.append(births + theirs)
        self.entries[Event.IMMIGRATION, :, step // self.steps] += sum(2 * half.sum(axis=(0, 2)) for half in arriving)
        return exposure

    def _count(self, year: int) -> None:
        above, below = self.mass
        self.persons[:, year] = sum(np.add.reduceat(share, self.firsts, axis=1) for share in (above, below[:, 1:]))


def _on_nodes(entrants: Entrants, chosen: Bools, groups: int, steps: int) -> Floats:
    """Some of the blocks, as (share, group, node)."""
    top = OLDEST * steps
    mass = np.zeros((2, groups, top + 1))

    def add(persons: Floats, group: Ints, position: Floats) -> None:
        position = np.minimum(position, top)
        node = np.minimum(position.astype(np.int64), top - 1)
        np.add.at(mass[_ABOVE], (group, node), persons * (node + 1 - position))
        np.add.at(mass[_BELOW], (group, node + 1), persons * (position - node))

    exact = chosen & (entrants.width == 0)
    add(entrants.persons[exact], entrants.group[exact], entrants.age[exact] * steps)
    for block in np.flatnonzero(chosen & ~exact):
        low, high = entrants.age[block] * steps, (entrants.age[block] + entrants.width[block]) * steps
        edges = np.clip(np.arange(np.floor(low), np.ceil(high) + 1), low, high)
        add(
            entrants.persons[block] * np.diff(edges) / (high - low), entrants.group[block], (edges[:-1] + edges[1:]) / 2
        )
    return mass


def _life_expectancy(rates: StepRates, years: int) -> Floats:
    """e(0, t) at each edge of the years' steps, by group, from the backward equation (∂a + ∂t + Q) e = -1.

    It starts once all who were born have passed the age OLDEST, when no rate changes any more.
    """
    last = (years + OLDEST) * rates.steps
    end = rates.during(last)
    stay, lived = end.transition[..., -1], end.occupancy[..., -1].sum(axis=1)
    expectancy = np.repeat(np.linalg.solve(np.eye(lived.size) - stay, lived)[:, None], end.rates.shape[1], axis=1)
    at_birth = []
    for step in reversed(range(last)):
        expectancy[:, :-1] = expectancy[:, 1:]
        expectancy = rates.during(step).years_left(expectancy)
        at_birth.append(expectancy[:, 0].copy())
    return np.array(at_birth[::-1][: years * rates.steps + 1])
