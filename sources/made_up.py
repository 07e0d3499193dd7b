"""A made-up population, simulated from known rates, so that a fit to its counts can be held against the truth."""

from dataclasses import dataclass

import numpy as np

from cohortflow.common.countries import made_up_code
from cohortflow.models.surface import SEXES, Floats, Ints

YEARS: Ints = np.arange(1964, 2024)
AGES: Ints = np.arange(111)
MOTHERS_AGES: Ints = np.arange(12, 56)
SHARE_OF_GIRLS = 0.487
SHOCK_CORRELATION = 0.8  # between the sexes' mortality indices
MORTALITY_SIGMA = 1.5


@dataclass(frozen=True)
class Truth:
    """The parameters behind a population. Arrays run over (sex, age, year), as far as they have them; women first.

    Mortality is Lee-Carter, log m = ax + bx kt, with bx adding to 1 and kt a centred random walk with drift.
    Fertility is a normal curve over age + 1/2, scaled to the year's TFR.
    """

    ax: Floats
    bx: Floats
    kt: Floats
    drift: Floats
    tfr: Floats
    mean_age_at_birth: Floats
    sd_age_at_birth: float
    net_migration: Floats  # whole persons, by the age that they reach in the year

    @property
    def death_rates(self) -> Floats:
        return np.exp(self.ax[:, :, None] + self.bx[:, :, None] * self.kt[:, None, :])

    @property
    def fertility_rates(self) -> Floats:
        curve = _bell(MOTHERS_AGES[:, None], self.mean_age_at_birth - 0.5, self.sd_age_at_birth)
        return np.asarray(self.tfr * curve / curve.sum(axis=0))


@dataclass(frozen=True)
class MadeUpPopulation:
    """What a statistical office would have counted, and the truth behind it."""

    code: str
    truth: Truth
    population: Floats  # (sex, age, year) on 1 January, with one year more than the events
    deaths: Floats  # (sex, age, year)
    exposure: Floats  # (sex, age, year)
    births: Floats  # (child's sex, year)
    births_by_age: Floats  # (mother's age, year)


def make_population(number: int, seed: int = 0) -> MadeUpPopulation:
    """Population `number`, counted from 1. It does not depend on how many others are made."""
    random = np.random.default_rng([seed, number])
    newborns = random.uniform(60_000, 120_000)
    truth = _draw_truth(random, newborns, is_ageing=number % 2 == 0)
    return _simulate(made_up_code(number), truth, random, newborns)


def _bell(ages: Ints, mean: Floats | float, deviation: float) -> Floats:
    return np.asarray(np.exp(-0.5 * ((ages - mean) / deviation) ** 2))


def _draw_truth(random: np.random.Generator, newborns: float, *, is_ageing: bool) -> Truth:
    """Levels and trends like Western Europe's. Every second population has lower fertility and less migration."""
    senescence = np.array([[1.0e-5], [2.6e-5]]) * random.uniform(0.85, 1.15) * np.exp(np.outer([0.109, 0.103], AGES))
    childhood = np.array([[0.006], [0.0075]]) * np.where(AGES == 0, 1, 0.08 / np.maximum(AGES, 1))
    accidents = np.array([[1.5e-4], [6e-4]]) * _bell(AGES, 23, 6)
    ax = np.log(childhood + accidents + 1e-4 + senescence / (1 + senescence))
    gains = 1.2 * np.exp(-AGES / 15) + 1 / (1 + np.exp((AGES - 90) / 6)) + 0.02
    bx = np.tile(gains / gains.sum(), (len(SEXES), 1))

    drift = -random.uniform(1.6, 2.0) * np.array([1.0, 1.05])
    common, own = random.standard_normal((2, YEARS.size))
    shocks = np.stack([common, SHOCK_CORRELATION * common + np.sqrt(1 - SHOCK_CORRELATION**2) * own])
    kt = np.cumsum(drift[:, None] + MORTALITY_SIGMA * shocks, axis=1)

    elapsed = YEARS - YEARS[0]
    level = random.uniform(1.4, 1.5) if is_ageing else random.uniform(1.75, 1.9)
    swings = np.convolve(0.03 * random.standard_normal(YEARS.size), 0.9**elapsed)[: YEARS.size]
    profile = _bell(AGES, 27, 7) + 0.3 * _bell(AGES, 0, 8)
    arrivals = newborns * (0.04 if is_ageing else 0.15) * random.lognormal(0, 0.2, YEARS.size)
    return Truth(
        ax=ax,
        bx=bx,
        kt=kt - kt.mean(axis=1, keepdims=True),
        drift=drift,
        tfr=level + (2.5 - level) * np.exp(-elapsed / 12) + swings,
        mean_age_at_birth=26.5 + random.uniform(4.5, 5.5) / (1 + np.exp((32 - elapsed) / 9)),
        sd_age_at_birth=random.uniform(4.8, 5.4),
        net_migration=np.round(np.array([0.48, 0.52])[:, None, None] * np.outer(profile / profile.sum(), arrivals)),
    )


def _simulate(code: str, truth: Truth, random: np.random.Generator, newborns: float) -> MadeUpPopulation:
    """Birthdays, births and moves all fall at mid-year, so each cohort lives half a year at each of two ages."""
    mortality, fertility = truth.death_rates, truth.fertility_rates
    population = np.zeros((len(SEXES), AGES.size, YEARS.size + 1))
    deaths, exposure = np.zeros_like(mortality), np.zeros_like(mortality)
    births, births_by_age = np.zeros((len(SEXES), YEARS.size)), np.zeros_like(fertility)
    population[..., 0] = _stable_population(mortality[..., 0], fertility[:, 0], newborns)
    for year in range(YEARS.size):
        rates, january = mortality[..., year], population[..., year]
        early_exposure = january * _half_year_lived(rates)
        early_deaths = np.minimum(random.poisson(rates * early_exposure), january)
        survivors = january - early_deaths
        july = truth.net_migration[..., year].copy()
        july[:, 1:] += survivors[:, :-1]
        july[:, -1] += survivors[:, -1]

        women = (early_exposure + july * _half_year_lived(rates))[0, MOTHERS_AGES]
        births_by_age[:, year] = random.poisson(fertility[:, year] * women)
        born = int(births_by_age[:, year].sum())
        births[:, year] = random.multinomial(born, [SHARE_OF_GIRLS, 1 - SHARE_OF_GIRLS])
        july[:, 0] += births[:, year]

        late_exposure = july * _half_year_lived(rates)
        late_deaths = np.minimum(random.poisson(rates * late_exposure), july)
        population[..., year + 1] = july - late_deaths
        deaths[..., year], exposure[..., year] = early_deaths + late_deaths, early_exposure + late_exposure
    return MadeUpPopulation(code, truth, population, deaths, exposure, births, births_by_age)


def _half_year_lived(rates: Floats) -> Floats:
    """The expected time lived in half a year, under a constant hazard."""
    return np.asarray(-np.expm1(-rates / 2) / rates)


def _stable_population(mortality: Floats, fertility: Floats, newborns: float) -> Floats:
    """A start that the first year's births continue without a step."""
    surviving = np.exp(mortality / 2 - np.cumsum(mortality, axis=1))
    daughters = SHARE_OF_GIRLS * fertility * surviving[0, MOTHERS_AGES]
    growth = np.log(daughters.sum()) / np.average(MOTHERS_AGES + 0.5, weights=daughters)
    shares = np.array([[SHARE_OF_GIRLS], [1 - SHARE_OF_GIRLS]])
    return np.asarray(np.round(newborns * shares * surviving * np.exp(-growth * (AGES + 0.5))))
