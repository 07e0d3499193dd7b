"""Exact simulation of a population, one life at a time."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from threading import Lock

import numpy as np

from cohortflow.models.errors import ModelError
from cohortflow.models.microsim import kernels
from cohortflow.models.microsim.bounds import Bounds, local_bounds
from cohortflow.models.microsim.grid import follows, on_grid
from cohortflow.models.microsim.kernels import HISTORY, PERSON, Records, Tally
from cohortflow.models.microsim.outcome import Outcome
from cohortflow.models.microsim.population import Event, Population
from cohortflow.models.old_ages import AGES
from cohortflow.models.surface import Ints

_BATCH = 4096  # entrants that a thread takes at a time
_MOST_WAITING = 1 << 21  # lives on a thread's stack, which holds only a few for each generation


@dataclass
class _Replicate:
    """What the threads of one replicate share."""

    ends: Ints  # running total of the entrants by block
    key: np.uint64
    cap: int
    persons: int = 0
    taken: int = 0
    lock: Lock = field(default_factory=Lock)

    def take(self) -> range:
        """The numbers of the next entrants; empty when all are taken."""
        with self.lock:
            first, self.taken = self.taken, min(self.taken + _BATCH, int(self.ends[-1]))
            return range(first, self.taken)

    def count(self, persons: int) -> None:
        with self.lock:
            self.persons += persons
        if self.persons > self.cap:
            raise ModelError(
                f"The population outgrew its cap of {self.cap:,} persons, counting all who ever live in a replicate. "
                "Check the birth rates, start with fewer persons, or raise max_persons."
            )


def _doubled(stack: Records) -> Records:
    if stack.size >= _MOST_WAITING:
        raise ModelError("The population explodes: one family has thousands of generations. Check the birth rates.")
    return np.concatenate([stack, stack])


class Simulator:
    """Draws replicates of a population. A seed gives the same bits on any number of threads.

    `max_persons` caps all who ever live in a replicate. Memory does not grow with them, since a life that has been
    tallied is forgotten.
    """

    def __init__(self, population: Population, *, max_persons: int = 100_000_000, bounds: Bounds | None = None) -> None:
        self.population, self.max_persons = population, max_persons
        self.grid = on_grid(population)
        self.bounds = bounds or local_bounds(self.grid, population.years)
        self._first_risk = np.searchsorted(self.grid.group, np.arange(population.groups + 1))
        self._follow = follows(population)

    def run(self, seed: int | np.random.SeedSequence, threads: int | None = None) -> Outcome:
        """One replicate's counts, by default on all cores."""
        replicate = self._replicate(seed)
        threads = max(1, min(threads or os.cpu_count() or 1, -(-int(replicate.ends[-1]) // _BATCH)))

        def work(_: int) -> Tally:
            tally = self._tally()
            for _rows in self._lives(replicate, tally, np.empty(0, HISTORY)):
                pass
            return tally

        if threads == 1:
            return self._outcome(work(0))
        with ThreadPoolExecutor(threads) as pool:
            tallies = zip(*pool.map(work, range(threads)), strict=True)
        return self._outcome(Tally(*(np.sum(parts, axis=0) for parts in tallies)))

    def histories(self, seed: int | np.random.SeedSequence) -> Iterator[Records]:
        """The events behind `run(seed)`, in chunks of HISTORY records. Each person's come in the order of time."""
        history = np.empty(kernels.ABREAST * kernels.ROUNDS, HISTORY)
        for rows in self._lives(self._replicate(seed), self._tally(), history):
            yield history[:rows].copy()

    def _replicate(self, seed: int | np.random.SeedSequence) -> _Replicate:
        generator = np.random.default_rng(seed)
        ends = np.cumsum(self.population.entrants.draw(generator))
        replicate = _Replicate(ends, generator.integers(2**64, dtype=np.uint64), self.max_persons)
        replicate.count(int(ends[-1]))
        return replicate

    def _tally(self) -> Tally:
        groups, years = self.population.groups, self.population.years
        return Tally(
            np.zeros((groups, years + 1, AGES.size + 1, 4), np.int64),
            np.zeros((Event.IMMIGRATION, groups, years, AGES.size), np.int64),
            np.zeros((Event.START, groups, years), np.int64),
            np.zeros((groups, years), np.int64),
        )

    def _lives(self, replicate: _Replicate, tally: Tally, history: Records) -> Iterator[int]:
        """Simulate entrants and their descendants until none is left, yielding the rows of `history` just written."""
        entrants, stack = self.population.entrants, np.empty(2 * _BATCH, PERSON)
        columns = (entrants.group, entrants.age, entrants.width, entrants.time, entrants.duration)
        model = (self.grid, self._first_risk, self.bounds, self._follow)
        chosen = np.empty(kernels.ABREAST, np.uint32)
        while batch := replicate.take():
            size, block = len(batch), np.searchsorted(replicate.ends, batch.start, "right")
            blocks = tuple(column[block:] for column in columns)
            ends, where = replicate.ends[block:], (self.grid.ages, self.bounds)
            kernels.enter(blocks, ends, batch.start, replicate.key, *where, stack[:size], tally, history)
            yield size
            while size:
                if size + kernels.ABREAST > stack.size:
                    stack = _doubled(stack)
                size, births, rows = kernels.live(*model, stack, size, replicate.persons, tally, history, chosen)
                if size == kernels.ABOVE_BOUND:
                    time, born = stack[0]["time"], stack[0]["born"]
                    raise ModelError(
                        f"A rate is above its bound at age {time - born:.2f}, {time:.2f} years from the start, "
                        "so the simulation would be biased."
                    )
                replicate.count(births)
                yield rows

    def _outcome(self, tally: Tally) -> Outcome:
        groups, years = tally.lifetimes.shape
        persons, exposure = np.zeros((groups, years + 1, AGES.size)), np.zeros((groups, years, AGES.size))
        kernels.accumulate(tally.flows, persons, exposure)
        lifetimes = tally.lifetimes.astype(np.float64) * (kernels.LIFETIME_UNIT if self._follow else np.nan)
        return Outcome(persons, exposure, tally.events.astype(np.float64), tally.entries.astype(np.float64), lifetimes)
