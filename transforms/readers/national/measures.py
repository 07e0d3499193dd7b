"""What a table can measure, and what a reader knows of a table beyond its cells."""

import re
from dataclasses import dataclass
from datetime import date

from cohortflow.transforms.extract import Provider, Trait

STOCKS = {"population", "projected_population"}
LIFE_TABLE = {"death_probability", "survivors", "life_expectancy"}
AGE_REACHED: frozenset[Trait] = frozenset({"age_reached"})


@dataclass(frozen=True)
class Measure:
    """One quantity that an office publishes."""

    dataset: str
    label: re.Pattern[str]  # its names and codes
    exponent: int = 0  # figures times ten to this power are persons, events or rates, unless a unit says otherwise
    sex: str | None = None  # where the measure itself is of one sex
    age: int | None = None  # likewise of one age
    traits: frozenset[Trait] = frozenset()


@dataclass(frozen=True)
class Subject:
    """Which table a cube is."""

    provider: Provider
    table: str
    country: str
    measures: tuple[Measure, ...]  # those that the table may name; any other is passed over
    implied: Measure | None  # of a table that names none
    released: date | None
    vintage: str = ""  # of a projection
