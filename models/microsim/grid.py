"""All of a population's risks on one grid of ages and times."""

from typing import NamedTuple

import numpy as np

from cohortflow.models.errors import ModelError
from cohortflow.models.microsim.population import OLDEST, Event, Population
from cohortflow.models.surface import Floats, Ints

_HIGHEST_RATE = 1e6  # above it, a waiting time would be lost in the rounding of a cumulative rate
_LEAST_RATE = 1e-4  # a way to death that takes over 10,000 years counts as none
_MOST_CELLS = 50_000_000


class Grid(NamedTuple):
    """The rate of risk r is levels[period, age cell, r] × exp(slope[r] × min(age, OLDEST)).

    Births and emigration end with the population's years, since later only the length of lives counts.
    """

    ages: Floats  # the cells' edges: every whole age to OLDEST, every break of a rate, and infinity
    times: Floats  # the periods' edges: 0, every break of a rate, the end of the years, and infinity
    levels: Floats
    growth: Floats  # (age cell, risk, 2): the least and the greatest exp(slope × age)
    slope: Floats  # by risk, as are the next three; risks are sorted by group
    event: Ints
    group: Ints
    kernel: Floats  # (risk, group)

    def highest(self) -> Floats:
        """Each risk's greatest rate in each cell, of shape (period, age cell, risk)."""
        return self.levels * self.growth[..., 1]

    def members(self) -> Floats:
        """1 where a risk belongs to a group, of shape (risk, group)."""
        return np.eye(self.kernel.shape[1])[self.group]


def on_grid(population: Population) -> Grid:
    """The grid, which changes no rate. Raises ModelError for rates that cannot be simulated."""
    risks, years = sorted(population.risks, key=lambda risk: risk.group), population.years
    ages = np.unique(np.concatenate([np.arange(OLDEST + 1.0), *(risk.rate.ages for risk in risks)]))
    times = np.unique(np.concatenate([[0.0, years], *(risk.rate.times for risk in risks)]))
    ages, times = ages[ages <= OLDEST], times[times <= years + OLDEST * population.follow_cohorts]
    if times.size * ages.size * len(risks) > _MOST_CELLS:
        raise ModelError(f"{len(risks)} rates with {ages.size} ages and {times.size} periods are too many. Use fewer.")
    levels = np.zeros((times.size, ages.size, len(risks)))
    for number, risk in enumerate(risks):
        until = np.searchsorted(times, years) if risk.event in (Event.BIRTH, Event.EMIGRATION) else None
        levels[:until, :, number] = risk.rate.levels_at(times[:until], ages)
    stay = np.eye(population.groups)
    kernel = np.array([stay[risk.group] if risk.kernel is None else risk.kernel for risk in risks], dtype=np.float64)
    slope = np.array([risk.rate.slope for risk in risks], dtype=np.float64)
    at_edges = np.exp(np.outer(np.append(ages, OLDEST), slope))
    grid = Grid(
        np.append(ages, np.inf),
        np.append(times, np.inf),
        levels,
        np.sort(np.stack([at_edges[:-1], at_edges[1:]], axis=-1)),
        slope,
        np.array([risk.event for risk in risks], dtype=np.int64),
        np.array([risk.group for risk in risks], dtype=np.int64),
        kernel.reshape(len(risks), population.groups),
    )
    _check(grid)
    if follows(population) and not _all_die(grid):
        raise ModelError(
            "Some of those born could live all but for ever, so they cannot be followed. Give every group a death "
            "rate that has no last age or year, or set follow_cohorts = false."
        )
    return grid


def follows(population: Population) -> bool:
    """Whether there are cohorts to follow beyond the population's years."""
    return population.follow_cohorts and any(risk.event == Event.BIRTH for risk in population.risks)


def _check(grid: Grid) -> None:
    rates = grid.highest()
    if (wrong := np.argwhere(~((rates >= 0) & (rates <= _HIGHEST_RATE)))).size:
        period, cell, risk = wrong[0]
        raise ModelError(
            f"A rate of {Event(grid.event[risk]).name.lower()} is {rates[period, cell, risk]:.3g} at age "
            f"{grid.ages[cell]:g}, {grid.times[period]:g} years from the start. Keep it from 0 to "
            f"{_HIGHEST_RATE:,.0f} a year at all ages up to {OLDEST}."
        )
    if (grid.kernel < 0).any() or not np.allclose(grid.kernel.sum(axis=1), 1, rtol=0, atol=1e-9):
        raise ModelError("The chances in a kernel must not be negative, and must add up to 1.")


def _all_die(grid: Grid) -> bool:
    """Whether death can be reached from every group, at the oldest age and in the last period."""
    acting = grid.members().T * (grid.highest()[-1, -1] >= _LEAST_RATE)
    mortal = acting @ (grid.event == Event.DEATH) > 0
    moves = acting * (grid.event == Event.CHANGE) @ grid.kernel
    for _ in mortal:
        mortal = mortal | (moves @ mortal > 0)
    return bool(mortal.all())
