"""What one short step does to the persons of each age: the matrices of the McKendrick-Von Foerster equations."""

from dataclasses import dataclass

import numpy as np

from cohortflow.models.microsim.grid import Grid
from cohortflow.models.microsim.population import OLDEST, Event
from cohortflow.models.surface import Floats

_TAYLOR_TERMS, _TAYLOR_REACH = 9, 0.1  # the remainder is below the rounding error


@dataclass(frozen=True)
class Propagator:
    """One step, from each node of age to the next. The matrices have the shape (group before, group after, node)."""

    rates: Floats  # (risk, node)
    transition: Floats  # exp(Q h)
    occupancy: Floats  # its integral over the step, in years
    fertility: Floats  # B

    def survivors(self, mass: Floats) -> Floats:
        return np.asarray(np.einsum("sin,ijn->sjn", mass, self.transition))

    def lived(self, mass: Floats) -> Floats:
        return np.asarray(np.einsum("in,ijn->jn", mass, self.occupancy))

    def births(self, exposure: Floats) -> Floats:
        return np.asarray(np.einsum("in,ijn->j", exposure, self.fertility))

    def years_left(self, afterwards: Floats) -> Floats:
        return np.asarray(self.occupancy.sum(axis=1) + np.einsum("ijn,jn->in", self.transition, afterwards))


class StepRates:
    """The propagator of each step, from the rates' means over the step's square of age and time."""

    def __init__(self, grid: Grid, steps: int, *, emigration: bool = True) -> None:
        self.grid, self.steps = grid, steps
        nodes = np.arange(OLDEST * steps + 2) / steps
        edges = np.union1d(nodes, grid.ages[:-1])
        self._cells, self._firsts = (
            np.searchsorted(grid.ages, edges[:-1], "right") - 1,
            np.searchsorted(edges, nodes[:-1]),
        )
        middles = np.minimum((edges[:-1] + edges[1:]) / 2, OLDEST)
        self._weights = np.diff(edges) * steps * np.exp(grid.slope[:, None] * middles)
        members, event = grid.members()[:, :, None], grid.event[:, None, None]
        leaving = (event != Event.BIRTH) & (emigration | (event != Event.EMIGRATION))
        onward = members * grid.kernel[:, None]
        self._generator = onward * (event == Event.CHANGE) - members * np.eye(members.shape[1]) * leaving
        self._fertility = onward * (event == Event.BIRTH)
        self._latest: tuple[tuple[int, int], Propagator] | None = None

    def during(self, step: int) -> Propagator:
        """The propagator of a step, counted from 0."""
        times, start, end = self.grid.times, step / self.steps, (step + 1) / self.steps
        first, last = int(times.searchsorted(start, "right")) - 1, int(times.searchsorted(end))
        if self._latest is None or self._latest[0] != (first, last):
            shares = np.diff(np.clip(times[first : last + 1], start, end)) * self.steps
            levels = np.einsum("p,pcr->rc", shares, self.grid.levels[first:last])
            rates = np.add.reduceat(levels[:, self._cells] * self._weights, self._firsts, axis=1)
            generator, fertility = (np.einsum("rij,rn->ijn", by, rates) for by in (self._generator, self._fertility))
            transition, mean = _exponential(generator / self.steps)
            self._latest = (first, last), Propagator(rates, transition, mean / self.steps, fertility)
        return self._latest[1]


def _exponential(x: Floats) -> tuple[Floats, Floats]:
    """exp(X) and the integral of exp(s X) over s from 0 to 1, for matrices of shape (row, column, node).

    By scaling, Taylor's series and squaring. scipy.linalg.expm would take the thousands of matrices one at a time.
    """
    identity = np.eye(len(x))[..., None]
    if not (x * (1 - identity)).any():
        own = np.minimum(x.sum(axis=1), -1e-300)
        return identity * np.exp(own), identity * (np.expm1(own) / own)
    halvings = max(0, int(np.ceil(np.log2(np.abs(x).sum(axis=1).max() / _TAYLOR_REACH))))
    x, mean = x / 2**halvings, np.broadcast_to(identity, x.shape)
    for term in range(_TAYLOR_TERMS, 1, -1):
        mean = identity + _product(x, mean) / term
    power = identity + _product(x, mean)
    for _ in range(halvings):
        mean, power = (mean + _product(power, mean)) / 2, _product(power, power)
    return power, mean


def _product(left: Floats, right: Floats) -> Floats:
    return np.asarray(np.einsum("ijn,jkn->ikn", left, right))
