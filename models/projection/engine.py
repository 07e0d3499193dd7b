"""The cohort-component method by sex and single age (Preston, Heuveline and Guillot 2001, chapter 6).

A cohort of P persons with survival ratio s and M net migrants ends the year with (P + M/2) s + M/2 persons, after
(P + M/2)(1 - s) deaths. Emigration is cut to the number that leaves no one, 2 P s / (1 + s), and is reported as cut, so
the balancing equation holds on every path. Births are the rates times the mean of the women on the two 1 Januaries.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, repeat

import numpy as np

from cohortflow.models.fertility_schedule import GIRLS_SHARE
from cohortflow.models.life_table import infant_ax
from cohortflow.models.projection.forecast import Forecast, Noise
from cohortflow.models.surface import SEXES, Floats, Ints


@dataclass(frozen=True)
class Base:
    """The population from which a projection starts."""

    year: int
    persons: Floats  # (sex, age) on 1 January, women first, ages 0 to 110+


@dataclass(frozen=True)
class Assumptions:
    """What a projection rests on. Rates can be projected alone; a base needs mortality of both sexes and fertility."""

    base: Base | None = None
    mortality: Forecast | None = None
    fertility: Forecast | None = None
    migration: Forecast | None = None  # None closes the population
    girls_share: float = GIRLS_SHARE  # of births

    @property
    def start(self) -> int:
        """The year from which the horizon counts."""
        if self.base:
            return self.base.year
        return max(rates.first_year for rates in (self.mortality, self.fertility) if rates)

    @property
    def shares_at_birth(self) -> Floats:
        return np.array([self.girls_share, 1 - self.girls_share])


@dataclass(frozen=True)
class Change:
    """A year's accounts: end = start + births - deaths + net_migration."""

    start: Floats  # (sex, age, path) on 1 January
    end: Floats  # on the next 1 January
    births: Floats  # (sex, path), as are the others
    deaths: Floats
    net_migration: Floats


@dataclass(frozen=True)
class Year:
    """One calendar year on every path. A part is None before its first year and after the horizon."""

    year: int
    mortality: Floats | None
    fertility: Floats | None
    change: Change | None


def simulate(assumptions: Assumptions, horizon: int, noise: Noise, *, beyond: int = 0) -> Iterator[Year]:
    """The years from the first that is not observed in full to the horizon, and `beyond` more of mortality alone.

    Rates that end before the base year are bridged by their model; those observed after it are used as observed.
    """
    base, stop = assumptions.base, assumptions.start + horizon
    for_deaths, for_births, for_moves = noise.split(3)
    first = min(assumptions.start, *(f.first_year for f in (assumptions.mortality, assumptions.fertility) if f))
    mortality = _running(assumptions.mortality, first, assumptions.start, for_deaths)
    fertility = _running(assumptions.fertility, first, assumptions.start, for_births)
    migration = assumptions.migration.since(assumptions.start, for_moves) if assumptions.migration else repeat(None)
    persons = on_every_path(base.persons[..., None], noise.paths) if base else None
    for year, m, f in zip(range(first, stop), mortality, fertility, strict=False):
        change = None
        if persons is not None and year >= assumptions.start:
            assert m is not None and f is not None and assumptions.fertility  # noqa: PT018
            change = advance(persons, m, f, assumptions.fertility.ages, next(migration), assumptions.shares_at_birth)
            persons = change.end
        yield Year(year, m, f, change)
    for year, m in zip(range(stop, stop + beyond), mortality, strict=False):
        yield Year(year, m, None, None)


def advance(
    start: Floats, mortality: Floats, fertility: Floats, mothers: Ints, migration: Floats | None, shares: Floats
) -> Change:
    """One year, on arrays with the shapes of `Forecast`. `mothers` are the consecutive ages of `fertility`, from 1."""
    from cohortflow.models.projection import kernels

    paths = start.shape[-1]
    migrants = np.zeros(start.shape) if migration is None else on_every_path(migration, paths)
    end, deaths, net = np.empty(start.shape), np.zeros((2, paths)), np.zeros((2, paths))
    a0 = [infant_ax(mortality[i, 0], sex) for i, sex in enumerate(SEXES)]
    for i in range(2):
        kernels.grow_older(start[i], mortality[i], a0[i], migrants[i], end[i], deaths[i], net[i])
    fertile = slice(mothers[0], mothers[-1] + 1)
    births = shares[:, None] * np.einsum("xp,xp->p", fertility, start[0, fertile] + end[0, fertile]) / 2
    for i in range(2):
        kernels.add_infants(births[i], mortality[i], a0[i], migrants[i], end[i], deaths[i], net[i])
    return Change(start, end, births, deaths, net)


def on_every_path(values: Floats, paths: int) -> Floats:
    """The values laid out as the kernels take them, with a last axis of length 1 repeated."""
    if values.shape[-1] != paths:
        values = np.repeat(values, paths, axis=-1)
    return np.require(values, np.float64, ["C_CONTIGUOUS", "WRITEABLE"])


def _running(forecast: Forecast | None, first: int, start: int, noise: Noise) -> Iterator[Floats | None]:
    """For each year from `first`, the rates if they are projected or the population needs them."""
    if forecast is None:
        return repeat(None)
    own = min(start, forecast.first_year)
    rates = forecast.since(own, noise)
    return (on_every_path(next(rates), noise.paths) if year >= own else None for year in count(first))
