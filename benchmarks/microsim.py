"""Thinning under local bounds against thinning under one global bound, on the talk's two groups for 30 years.

The baseline is IBMPopSim's algorithm, compiled: one clock for everyone, a person picked at random, and the event
accepted with the chance rate / bound. It tallies nothing but its events; ours also fills the Lexis grid. Both run on
one thread. The exit status is 1 unless ours does 20 times the events per CPU second, its cost per event varies by less
than half from 10,000 to 10 million persons, and it needs under 100 bytes a person.
"""

import statistics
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


def simulator(persons: int) -> Simulator:
    deaths, fertile = Rate.gompertz(0.0004, 0.073), Rate.window(ages=(20, 40))
    risks = [
        Risk(Event.DEATH, 0, deaths),
        Risk(Event.DEATH, 1, deaths * 2),
        Risk(Event.BIRTH, 0, fertile * 0.1),
        Risk(Event.BIRTH, 1, fertile * Rate.table([0.4, 0.2, 0.4], times=[0, 10, 20])),
    ]
    return Simulator(Population(2, YEARS, Entrants.of(persons / 2, [0, 1], 0, 60), risks, follow_cohorts=False))


def local_bounds(persons: int, seed: int) -> int:
    """The number of births and deaths. Finding the bounds is part of the work."""
    return int(simulator(persons).run(seed, threads=1).events.sum())


def cost(run: Callable[[int], int], repeats: int) -> tuple[float, float]:
    """The median CPU nanoseconds per event, and the mean number of events."""
    costs, counts = [], []
    for seed in range(repeats):
        start = time.process_time()
        counts.append(run(seed))
        costs.append(1e9 * (time.process_time() - start) / counts[-1])
    return statistics.median(costs), statistics.mean(counts)


def main() -> int:
    global_bound(100, np.random.default_rng(0)), local_bounds(100, 0)  # compiling is not timed
    theirs, their_events = cost(lambda seed: global_bound(100_000, np.random.default_rng(seed)), 7)
    print(f"{'':14}{'persons':>11}{'events':>12}{'ns/event':>10}{'events/CPU s':>14}")
    print(f"global bound  {100_000:11,}{their_events:12,.0f}{theirs:10.1f}{1e9 / theirs:14,.0f}")
    ours = {}
    for persons, repeats in ((10_000, 101), (100_000, 31), (1_000_000, 5), (10_000_000, 1)):
        ours[persons], events = cost(partial(local_bounds, persons), repeats)
        print(f"local bounds  {persons:11,}{events:12,.0f}{ours[persons]:10.1f}{1e9 / ours[persons]:14,.0f}")
    tracemalloc.start()  # it sees all our memory, since the kernels allocate none
    local_bounds(1_000_000, 0)
    peak = tracemalloc.get_traced_memory()[1]
    ratio, spread = theirs / ours[100_000], max(ours.values()) / min(ours.values())
    print(f"{ratio:.1f} times the events per CPU second (target {TARGET})")
    print(f"the dearest size costs {spread:.2f} times the cheapest (target {FLATNESS})")
    print(f"{peak / 1e6:.1f} MB at the peak for a million persons, which is as many bytes for each (target {BYTES})")
    return int(ratio < TARGET or spread > FLATNESS or peak > BYTES * 1e6)


if __name__ == "__main__":
    sys.exit(main())
