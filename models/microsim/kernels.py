"""The compiled loops of a simulation. Import this module only where it is used, since numba is slow to load.

They share one file because numba's cache notices changes to one file only.

Lives do not interact, so each is thinned by itself, and its children wait on a stack. Every person carries the state
of a SplitMix64 generator (Steele, Lea and Flood 2014), seeded by the parent's, so no draw depends on who is simulated
first or on which thread. Time is tallied in whole ticks, whose sums do not depend on the order either.
"""

from collections.abc import Callable
from math import exp, log
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from cohortflow.models.microsim.bounds import GUIDE_SIZE, GUIDE_STEPS, Bounds
from cohortflow.models.microsim.grid import Grid
from cohortflow.models.microsim.population import OLDEST, Event
from cohortflow.models.old_ages import OPEN_AGE
from cohortflow.models.surface import Floats, Ints

_Function = TypeVar("_Function", bound=Callable[..., object])
Records = NDArray[Any]

PERSON = np.dtype(
    [
        ("stream", "u8"),
        ("born", "f8"),
        ("time", "f8"),  # up to which the life is simulated
        ("number", "i8"),
        ("group", "i2"),
        ("first_group", "i2"),  # -1 unless born in the simulation and followed to death
        ("present", "i2"),  # 0 after emigration
    ],
    align=True,
)
HISTORY = np.dtype(
    [("person", "i8"), ("parent", "i8"), ("born", "f8"), ("time", "f8"), ("event", "i2"), ("group", "i2")], align=True
)
ABOVE_BOUND = -1
LIFETIME_UNIT = 2.0**-20  # years

_TICK_BITS = 32
_YEAR = 1 << _TICK_BITS
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_DEATH, _BIRTH, _CHANGE, _EMIGRATION, _IMMIGRATION, _START = map(int, Event)


class Tally(NamedTuple):
    """Sums over persons, to which entering or leaving a group adds in one place, however long the stay."""

    # (group, next new year, age then up to 111, 4): the net number who enter; their ticks since the last birthday
    # then; and the ticks until then that they live after that birthday, and before it.
    flows: Ints
    events: Ints  # these three are shaped as in Outcome
    entries: Ints
    lifetimes: Ints


def _compiled(function: _Function) -> _Function:
    # Nothing here allocates, and without its runtime numba counts no references in the inner loop.
    return cast(
        _Function, numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False, forceinline=True)(function)
    )


@_compiled
def _mixed(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@_compiled
def _uniform(person: Any) -> float:
    """The person's next draw, strictly between 0 and 1."""
    person.stream += _GOLDEN
    return (int(np.int64(_mixed(person.stream) >> np.uint64(12))) + 0.5) * 2.0**-52


@_compiled
def _ticks(time: float) -> int:
    """An event's time, rounded up so that only those present at the start have tick 0."""
    return int(time * _YEAR) + (time > 0)


@_compiled
def _move(flows: Ints, person: Any, sign: int) -> None:
    """Count a person into the group (+1) or out of it (-1), for all time to come."""
    now = _ticks(person.time)
    year = (now + _YEAR - 1) >> _TICK_BITS
    age, rest = (year << _TICK_BITS) - _ticks(person.born), (year << _TICK_BITS) - now
    since_birthday = age & (_YEAR - 1)
    after = min(rest, since_birthday)
    cell = flows[person.group, year, min(age >> _TICK_BITS, OPEN_AGE + 1)]
    cell[0] += sign
    cell[1] += sign * since_birthday
    cell[2] += sign * after
    cell[3] += sign * (rest - after)


@_compiled
def _write(row: Any, person: Any, event: int, parent: int) -> None:
    row.person, row.parent, row.born, row.time = person.number, parent, person.born, person.time
    row.event, row.group = event, person.group


@_compiled
def enter(
    blocks: tuple[NDArray[Any], ...],
    ends: Ints,
    first: int,
    key: np.uint64,
    stack: Records,
    tally: Tally,
    history: Records,
) -> None:
    """Fill `stack` with the entrants numbered from `first`. `ends` is the running total of the blocks' sizes."""
    group, age, width, time, duration = blocks
    block, last_moment = 0, tally.entries.shape[2] - 1 / _YEAR
    for place in range(stack.size):
        person, number = stack[place], first + place
        while ends[block] <= number:
            block += 1
        person.stream = _mixed(key + np.uint64(number) * _GOLDEN)
        person.number, person.group, person.first_group, person.present = number, group[block], -1, 1
        person.time, event = 0.0, _START
        if duration[block] > 0:
            person.time, event = min(time[block] + duration[block] * _uniform(person), last_moment), _IMMIGRATION
            tally.entries[_IMMIGRATION, person.group, int(person.time)] += 1
        person.born = person.time - (age[block] + width[block] * _uniform(person))
        _move(tally.flows, person, 1)
        if history.size:
            _write(history[place], person, event, -1)


@_compiled
def _interval(edges: Floats, firsts: Ints, value: float) -> int:
    """The interval that holds a value, found from the first one of its whole part."""
    index = firsts[int(min(value, firsts.size - 1))]
    while edges[index + 1] <= value:
        index += 1
    return int(index)


@_compiled
def _propose(person: Any, ages: Floats, bounds: Bounds, until: float) -> tuple[int, float]:
    """Move a person on to the next point of the Poisson process whose rate is the bound.

    Returns its age cell and the bound there. The cell is -1 if no point comes before `until`.
    """
    band, group = 0, person.group
    while person.time < until:
        while bounds.ends[band] <= person.time:
            band += 1
        rate, cumulative, end = bounds.rate[band, group], bounds.cumulative[band, group], bounds.ends[band]
        age = person.time - person.born
        cell = _interval(ages, bounds.cell_of_age, age)
        goal = cumulative[cell] + rate[cell] * (age - ages[cell]) - log(_uniform(person))
        cell = bounds.guide[band, group, int(min(goal * GUIDE_STEPS, GUIDE_SIZE - 1))]
        while cumulative[cell + 1] <= goal:
            cell += 1
        time = person.born + ages[cell] + (goal - cumulative[cell]) / rate[cell]
        if time < end:
            person.time = max(time, person.time)
            return cell, rate[cell]
        person.time = end
    return -1, 0.0


@_compiled
def _thin(person: Any, grid: Grid, first_risk: Ints, period: int, cell: int, bound: float) -> tuple[int, float]:
    """The risk that strikes at a proposal, each with the chance rate / bound, or -1; and the sum of the rates."""
    age = min(max(person.time - person.born, grid.ages[cell]), grid.ages[cell + 1], OLDEST)
    mark, total, risk = _uniform(person) * bound, 0.0, first_risk[person.group]
    for other in range(risk, first_risk[person.group + 1]):
        level, slope = grid.levels[period, cell, other], grid.slope[other]
        total += level * exp(slope * age) if slope else level
        risk += total <= mark
    return (risk if mark < total else -1), total


@_compiled
def _choose(person: Any, chances: Floats) -> int:
    mark, total, group = _uniform(person), 0.0, 0
    for other in range(chances.size - 1):
        total += chances[other]
        group += total <= mark
    return group


@_compiled
def live(
    grid: Grid,
    first_risk: Ints,
    bounds: Bounds,
    follow: bool,
    stack: Records,
    size: int,
    next_number: int,
    tally: Tally,
    history: Records,
    budget: int,
) -> tuple[int, int, int]:
    """Simulate the lives on the stack and their descendants, by thinning (Lewis and Shedler 1979).

    It pauses when the stack is full or after `budget` proposals, and a non-empty `history` must have that many rows.
    Returns the stack's size, the births and the rows written. At a rate above its bound, the size is ABOVE_BOUND and
    the person is first on the stack.
    """
    years, births, rows = tally.entries.shape[2], 0, 0
    while 0 < size < stack.size and budget > 0:
        budget -= 1
        person = stack[size - 1]
        cell, bound = _propose(person, grid.ages, bounds, years if person.first_group < 0 else np.inf)
        if cell < 0:
            size -= 1
            continue
        period = _interval(grid.times, bounds.period_of_year, person.time)
        risk, total = _thin(person, grid, first_risk, period, cell, bound)
        if total > bound:
            stack[0] = person
            return ABOVE_BOUND, births, rows
        if risk < 0:
            continue
        event, counted, year = grid.event[risk], person.present and person.time < years, int(person.time)
        if not counted and event in (_BIRTH, _EMIGRATION):
            continue
        group = _choose(person, grid.kernel[risk]) if event in (_BIRTH, _CHANGE) else person.group
        if event == _CHANGE and group == person.group:
            continue
        if counted:
            tally.events[event, person.group, year, min(int(grid.ages[cell]), OPEN_AGE)] += 1
        parent = -1
        if event == _BIRTH:
            child, parent = stack[size], person.number
            person.stream += _GOLDEN
            child.stream, child.number = _mixed(person.stream), next_number + births
            child.born, child.time, child.present = person.time, person.time, 1
            child.first_group = group if follow else -1
            person, size, births = child, size + 1, births + 1
        elif counted:
            _move(tally.flows, person, -1)
        person.group = group
        if counted and event in (_BIRTH, _CHANGE):
            tally.entries[event, group, year] += 1
            _move(tally.flows, person, 1)
        if history.size:
            _write(history[rows], person, event, parent)
            rows += 1
        if event == _DEATH and person.first_group >= 0:
            tally.lifetimes[person.first_group, int(person.born)] += int(
                (person.time - person.born) / LIFETIME_UNIT + 0.5
            )
        person.present &= event != _EMIGRATION
        size -= event == _DEATH or (event == _EMIGRATION and person.first_group < 0)
    return size, births, rows


@_compiled
def accumulate(flows: Ints, persons: Floats, exposure: Floats) -> None:
    """Carry the flows along their cohorts, in place, and add the persons and person-years to the zeroed results."""
    for group in range(flows.shape[0]):
        for year in range(flows.shape[1]):
            for age in range(flows.shape[2]):
                cell, row = flows[group, year, age], min(age, OPEN_AGE)
                persons[group, year, row] += cell[0]
                if year > 0:
                    exposure[group, year - 1, row] += cell[2] / _YEAR
                    exposure[group, year - 1, max(age - 1, 0)] += cell[3] / _YEAR
                if year < exposure.shape[1]:
                    older = flows[group, year + 1, min(age + 1, OPEN_AGE + 1)]
                    older[0] += cell[0]
                    older[1] += cell[1]
                    older[2] += cell[1]
                    older[3] += cell[0] * _YEAR - cell[1]
