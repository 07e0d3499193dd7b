"""Thinning under local bounds against thinning under one global bound, on the talk's two groups for 30 years.

The baseline is IBMPopSim's algorithm, compiled: one clock for everyone, a person picked at random, and the event
accepted with the chance rate / bound. It tallies nothing but its events; ours also fills the Lexis grid. Both run on
one thread. The exit status is 1 unless ours does 20 times the events per CPU second, its cost per event varies by less
than half from 10,000 to 10 million persons, and it needs under 100 bytes a person.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from math import exp, log

import numba
import numpy as np

from cohortflow.models.microsim.population import Entrants, Event, Population, Rate, Risk
from cohortflow.models.microsim.thinning import Simulator

TARGET, FLATNESS, BYTES = 20, 1.5, 100
SIZES = (10_000, 100_000, 1_000_000, 10_000_000)
YEARS, DEATH_BOUND, BIRTH_BOUND, LAST_AGE = 30, 2.457, 0.4, 110


@numba.njit
def global_bound(persons: int, generator: np.random.Generator) -> int:
    """The number of births and deaths."""
    born, group = np.empty(8 * persons), np.empty(8 * persons, np.int8)
    for person in range(persons):
        born[person], group[person] = -60 * generator.random(), person % 2
    now, events, bound = 0.0, 0, DEATH_BOUND + BIRTH_BOUND
    while True:
        now -= log(1 - generator.random()) / (persons * bound)
        if now >= YEARS:
            return events
        person, mark = int(persons * generator.random()), bound * generator.random()
        age = now - born[person]
        if mark < DEATH_BOUND:
            if mark < (1 + group[person]) * 0.0004 * exp(0.073 * min(age, LAST_AGE)):
                persons, events = persons - 1, events + 1
                born[person], group[person] = born[persons], group[persons]
        elif 20 <= age < 40 and mark - DEATH_BOUND < (0.1 if group[person] == 0 else 0.2 if 10 <= now < 20 else 0.4):
            born[persons], group[persons] = now, group[person]
            persons, events = persons + 1, events + 1


def two_groups(persons: int) -> Population:
    deaths, fertile = Rate.gompertz(0.0004, 0.073), Rate.window(ages=(20, 40))
    risks = [
        Risk(Event.DEATH, 0, deaths),
        Risk(Event.DEATH, 1, deaths * 2),
        Risk(Event.BIRTH, 0, fertile * 0.1),
        Risk(Event.BIRTH, 1, fertile * Rate.table([0.4, 0.2, 0.4], times=[0, 10, 20])),
    ]
    return Population(2, YEARS, Entrants.of(persons / 2, [0, 1], 0, 60), risks, follow_cohorts=False)


def local_bounds(population: Population, seed: int) -> int:
    """The number of births and deaths. Finding the bounds is part of the work."""
    return int(Simulator(population).run(seed, threads=1).events.sum())


def cost(run: Callable[[int], int], seeds: range) -> tuple[float, float]:
    """CPU nanoseconds per event, and events per run."""
    start = time.process_time()
    events = sum(map(run, seeds))
    return 1e9 * (time.process_time() - start) / events, events / len(seeds)


def main() -> int:
    global_bound(100, np.random.default_rng(0)), local_bounds(two_groups(100), 0)  # compiling is not timed
    runs = {("global bound", 100_000): (lambda seed: global_bound(100_000, np.random.default_rng(seed)), 1)}
    for persons in SIZES:
        runs["local bounds", persons] = partial(local_bounds, two_groups(persons)), max(1, 1_000_000 // persons)
    rounds = [  # in turn, so that a change in the machine's load touches all alike
        [cost(run, range(turn * repeats, (turn + 1) * repeats)) for run, repeats in runs.values()] for turn in range(5)
    ]
    costs, events = np.median(rounds, axis=0).T
    print(f"{'':14}{'persons':>11}{'events':>12}{'ns/event':>10}{'events/CPU s':>14}")
    for (method, persons), own, count in zip(runs, costs, events, strict=True):
        print(f"{method:14}{persons:11,}{count:12,.0f}{own:10.1f}{1e9 / own:14,.0f}")
    tracemalloc.start()  # it sees all our memory, since the kernels allocate none
    local_bounds(two_groups(1_000_000), 0)
    peak = tracemalloc.get_traced_memory()[1] / 1_000_000
    ratio, spread = costs[0] / costs[1 + SIZES.index(100_000)], costs[1:].max() / costs[1:].min()
    print(f"{ratio:.1f} times the events per CPU second (target {TARGET})")
    print(f"the dearest size costs {spread:.2f} times the cheapest (target {FLATNESS})")
    print(f"{peak:.1f} bytes a person at the peak, with a million persons (target {BYTES})")
    return int(ratio < TARGET or spread > FLATNESS or peak > BYTES)


if __name__ == "__main__":
    sys.exit(main())
