"""The summary measures of a simulation, on every path."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from cohortflow.models.dependency import old_age_dependency
from cohortflow.models.old_ages import OPEN_AGE
from cohortflow.models.projection.engine import Assumptions, Change, Year, on_every_path, simulate
from cohortflow.models.projection.expectancy import Cohorts, both_sexes, period_expectancy
from cohortflow.models.projection.forecast import Noise
from cohortflow.models.surface import SEXES, Floats, Ints

WITH_TOTAL = (*SEXES, "total")


class Measure(NamedTuple):
    """One indicator in one year."""

    indicator: str
    sex: str
    year: int
    paths: Floats


class Pyramid(NamedTuple):
    """The population on 1 January, of shape (sex, age, path)."""

    year: int
    persons: Floats


@dataclass(frozen=True)
class Simulation:
    """A projection, run anew and alike each time it is asked for its results."""

    assumptions: Assumptions
    horizon: int
    paths: int = 1
    seed: int | None = None  # None for the central path
    pension_ages: Sequence[int] = (65, 67)

    def years(self, beyond: int = 0) -> Iterator[Year]:
        noise = Noise() if self.seed is None else Noise.seeded(self.paths, self.seed)
        return simulate(self.assumptions, self.horizon, noise, beyond=beyond)

    def results(self) -> Iterator[Measure | Pyramid]:
        """Everything that is published. A measure that is undefined on some path is left out."""
        for result in self._results():
            if isinstance(result, Pyramid) or np.isfinite(result.paths).all():
                yield result

    def _results(self) -> Iterator[Measure | Pyramid]:
        mortality, fertility = self.assumptions.mortality, self.assumptions.fertility
        ages = [age for age in (0, *self.pension_ages) if mortality and age >= mortality.ages[0]]
        stop = self.assumptions.start + self.horizon
        cohorts = _CohortExpectancies(self.assumptions, ages, stop)
        for year in self.years(beyond=OPEN_AGE if mortality else 0):
            if year.change:
                yield from self._population(year.year, year.change)
            if fertility and year.fertility is not None:
                yield from _fertility(year.year, year.fertility, fertility.ages)
            if year.mortality is not None:
                if year.year < stop:
                    yield from self._expectancies(year, ages)
                yield from cohorts.live_through(year.year, year.mortality)

    def _population(self, year: int, change: Change) -> Iterator[Measure | Pyramid]:
        stocks = [Pyramid(year, change.start)] if year == self.assumptions.start else []
        for stock in (*stocks, Pyramid(year + 1, change.end)):
            yield stock
            yield from _by_sex("population", stock.year, stock.persons.sum(axis=1))
            both = stock.persons.sum(axis=0)
            for age in self.pension_ages:
                yield Measure(_at("old_age_dependency", age, 65), "total", stock.year, old_age_dependency(both, age))
        yield from _flows(year, change)

    def _expectancies(self, year: Year, ages: Sequence[int]) -> Iterator[Measure]:
        mortality = self.assumptions.mortality
        assert mortality and year.mortality is not None  # noqa: PT018
        rates = dict(zip(mortality.sexes, year.mortality, strict=True))
        if mortality.sexes == SEXES:
            rates["total"] = both_sexes(year.mortality, year.change, self.assumptions.shares_at_birth)
        for sex, m in rates.items():
            for age, paths in zip(ages, period_expectancy(m, sex, int(mortality.ages[0]), ages), strict=True):
                yield Measure(_at("life_expectancy", age, 0), sex, year.year, paths)


class _CohortExpectancies:
    """Cohort life expectancy at several ages, for the cohorts that have them before the year `stop`."""

    def __init__(self, assumptions: Assumptions, ages: Sequence[int], stop: int) -> None:
        mortality = assumptions.mortality
        self._stop, self._sexes = stop, mortality.sexes if mortality else ()
        self._shares = assumptions.shares_at_birth
        self._observed = dict(mortality.observed) if mortality else {}
        self._next = min(self._observed, default=None)
        self._cohorts = {age: [Cohorts(sex, age, OPEN_AGE + 1 - age) for sex in self._sexes] for age in ages}

    def live_through(self, year: int, rates: Floats) -> Iterator[Measure]:
        """Takes a year's rates, after the observed ones of any earlier years that it has not yet had."""
        missing = np.full(rates.shape[:2], np.nan)
        past = ((t, self._observed.get(t, missing)[..., None]) for t in range(self._next or year, year))
        self._next = year + 1
        for t, m in chain(past, [(year, rates)]):
            for age, by_sex in self._cohorts.items():
                if (entered := t - (OPEN_AGE - age)) >= self._stop:
                    continue
                ended = [
                    one.live_through(t, on_every_path(own, own.shape[-1]), self._stop - 1)
                    for one, own in zip(by_sex, m, strict=True)
                ]
                expectancy = dict(zip(self._sexes, ended, strict=True))
                if age == 0 and self._sexes == SEXES:
                    expectancy["total"] = self._shares[0] * ended[0] + self._shares[1] * ended[1]
                for sex, paths in expectancy.items():
                    yield Measure(_at("cohort_life_expectancy", age, 0), sex, entered, paths)


def _flows(year: int, change: Change) -> Iterator[Measure]:
    """The terms of the balancing equation, and each per person-year, taken as the mean of the two 1 Januaries."""
    start, end = change.start.sum(axis=(0, 1)), change.end.sum(axis=(0, 1))
    person_years = np.where(start + end > 0, (start + end) / 2, np.nan)
    for count, rate, persons in (
        ("births", "crude_birth_rate", change.births),
        ("deaths", "crude_death_rate", change.deaths),
        ("net_migration", "crude_migration_rate", change.net_migration),
    ):
        yield from _by_sex(count, year, persons)
        yield Measure(rate, "total", year, persons.sum(axis=0) / person_years)
    yield Measure("crude_growth_rate", "total", year, (end - start) / person_years)


def _fertility(year: int, rates: Floats, ages: Ints) -> Iterator[Measure]:
    tfr = rates.sum(axis=0)
    yield Measure("tfr", "total", year, tfr)
    total_age = np.einsum("x,xp->p", ages + 0.5, rates)
    yield Measure("mean_age_at_birth", "total", year, total_age / np.where(tfr > 0, tfr, np.nan))


def _by_sex(indicator: str, year: int, values: Floats) -> Iterator[Measure]:
    for sex, paths in zip(WITH_TOTAL, (*values, values.sum(axis=0)), strict=True):
        yield Measure(indicator, sex, year, paths)


def _at(indicator: str, age: int, usual: int) -> str:
    return indicator if age == usual else f"{indicator}_{age}"
