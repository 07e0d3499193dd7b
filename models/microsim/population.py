"""A heterogeneous population as data: who enters it, and at which rates its members die, give birth and move.

Time is in years from the start. Groups are numbered from 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cohortflow.models.surface import Floats, Ints

OLDEST = 130  # no one is made to die at this age, but from it every rate keeps its value


class Event(IntEnum):
    """What can happen to a person. The first four happen at a rate."""

    DEATH = 0
    BIRTH = 1
    CHANGE = 2
    EMIGRATION = 3
    IMMIGRATION = 4
    START = 5
    END = 6  # of the years, for one who is not followed further


def _origin() -> Floats:
    return np.zeros(1)


@dataclass(frozen=True)
class Rate:
    """levels[period, age interval] × exp(slope × age), per person-year.

    `ages` and `times` are the ascending starts of the intervals, each from 0, and the last interval has no end.
    """

    levels: Floats
    ages: Floats = field(default_factory=_origin)
    times: Floats = field(default_factory=_origin)
    slope: float = 0.0

    @classmethod
    def gompertz(cls, level: float, slope: float = 0.0) -> Self:
        """level × exp(slope × age): a constant without a slope. Makeham's law is one of each."""
        return cls(np.full((1, 1), float(level)), slope=slope)

    @classmethod
    def table(cls, levels: ArrayLike, ages: ArrayLike = (0,), times: ArrayLike = (0,)) -> Self:
        """A step function of shape (time, age). It is zero before the first age and time, which may be below 0."""
        starts = [np.asarray(axis, dtype=np.float64) for axis in (times, ages)]
        padded = np.pad(np.reshape(levels, [axis.size for axis in starts]).astype(np.float64), (1, 0))
        knots = [np.union1d(0.0, axis[axis > 0]) for axis in starts]
        rows, columns = (np.searchsorted(axis, own, "right") for axis, own in zip(starts, knots, strict=True))
        return cls(padded[np.ix_(rows, columns)], knots[1], knots[0])

    @classmethod
    def window(cls, ages: tuple[float, float] = (0, np.inf), times: tuple[float, float] = (0, np.inf)) -> Self:
        """1 within half-open bounds, and 0 outside."""
        return cls.table([[1, 0], [0, 0]], ages, times)

    def levels_at(self, times: Floats, ages: Floats) -> Floats:
        """The levels in force, of shape (time, age)."""
        rows, columns = np.searchsorted(self.times, times, "right"), np.searchsorted(self.ages, ages, "right")
        return self.levels[np.ix_(rows - 1, columns - 1)]

    def __mul__(self, other: "Rate | float") -> "Rate":
        if not isinstance(other, Rate):
            return replace(self, levels=self.levels * other)
        ages, times = np.union1d(self.ages, other.ages), np.union1d(self.times, other.times)
        return Rate(self.levels_at(times, ages) * other.levels_at(times, ages), ages, times, self.slope + other.slope)


@dataclass(frozen=True)
class Risk:
    """An event that befalls the members of a group. Risks of one kind add up."""

    event: Event
    group: int
    rate: Rate
    kernel: Sequence[float] | None = None  # the chance of each group for the newborn or the mover; None keeps `group`


@dataclass(frozen=True)
class Entrants:
    """Blocks of persons, each spread evenly over [age, age + width) and over [time, time + duration).

    A block without a duration is there at the start. One with a duration is a Poisson stream of immigrants.
    """

    persons: Floats  # expected number
    group: Ints
    age: Floats
    width: Floats
    time: Floats
    duration: Floats

    @classmethod
    def of(
        cls,
        persons: ArrayLike,
        group: ArrayLike,
        age: ArrayLike,
        width: ArrayLike = 0,
        during: tuple[float, float] = (0, 0),
    ) -> Self:
        """Blocks from numbers or arrays."""
        given = np.broadcast_arrays(*map(np.atleast_1d, (persons, group, age, width, during[0], during[1] - during[0])))
        persons, group, age, width, time, duration = (np.array(values, dtype=np.float64) for values in given)
        return cls(persons, group.astype(np.int64), age, width, time, duration)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The blocks of all parts."""
        return cls(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)))

    def draw(self, generator: np.random.Generator) -> Ints:
        """Each block's size. Those at the start are a systematic sample: rounded up or down, without bias."""
        streams = self.duration > 0
        reached = np.floor(np.cumsum(np.where(streams, 0, self.persons)) + generator.random())
        counts = np.diff(reached, prepend=0).astype(np.int64)
        counts[streams] = generator.poisson(self.persons[streams])
        return np.asarray(counts)


@dataclass(frozen=True)
class Population:
    """All that a simulation, or its deterministic counterpart, is computed from."""

    groups: int
    years: int
    entrants: Entrants
    risks: Sequence[Risk]
    follow_cohorts: bool = True  # those born within the years, until they die

    def under(self, factor: Rate) -> Self:
        """The population with every death rate multiplied, as by an environment's exp(b(x) k(t))."""
        risks = [replace(risk, rate=risk.rate * factor) if risk.event == Event.DEATH else risk for risk in self.risks]
        return replace(self, risks=risks)
