"""Fitting a(x) + b(x) k(t) to a table of ages by years, by least squares or by Poisson likelihood."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cohortflow.models.errors import ConvergenceError
from cohortflow.models.surface import Floats

_ROUNDS = 2000
_TOLERANCE = 1e-9  # on the largest move of a fitted value in one round


class Terms(NamedTuple):
    a: Floats
    b: Floats
    k: Floats

    def fitted(self) -> Floats:
        return self.a[:, None] + self.b[:, None] * self.k

    def identified(self) -> "Terms":
        """The same fit with sum(b) = 1 and sum(k) = 0."""
        scale, centre = self.b.sum(), self.k.mean()
        if abs(scale) <= 1e-8 * np.abs(self.b).sum():
            raise ConvergenceError("the rises and falls at different ages cancel, so b(x) cannot be made to sum to 1")
        return Terms(self.a + self.b * centre, self.b / scale, (self.k - centre) * scale)


def leading_terms(values: Floats, weights: Floats) -> Terms:
    """Row means, and the first singular vectors of what they leave. A cell of weight 0 counts as its row's mean."""
    values = np.where(weights > 0, values, 0)
    a = (weights * values).sum(axis=1) / weights.sum(axis=1)
    left, singular, right = np.linalg.svd(np.where(weights > 0, values - a[:, None], 0), full_matrices=False)
    if singular[0] <= 1e-12 * np.abs(a).max():
        return Terms(a, np.ones_like(a), np.zeros_like(right[0]))
    return Terms(a, left[:, 0], singular[0] * right[0])


def least_squares(values: Floats, weights: Floats) -> Terms:
    """The terms that minimise the weighted sum of squares. With equal weights that is the SVD itself."""
    start = leading_terms(values, weights)
    if np.ptp(weights) == 0:
        return start
    values = np.where(weights > 0, values, 0)
    return _newton(start, lambda fitted: (weights * (values - fitted), weights), longest=np.inf)


def poisson(deaths: Floats, exposure: Floats, start: Terms) -> Terms:
    """The terms that maximise the likelihood of D ~ Poisson(E exp(a + b k)). A cell left out has D = E = 0."""

    def derivatives(fitted: Floats) -> tuple[Floats, Floats]:
        expected = exposure * np.exp(np.minimum(fitted, 30))
        return deaths - expected, expected

    return _newton(start, derivatives, longest=1.0)


def _newton(start: Terms, derivatives: Callable[[Floats], tuple[Floats, Floats]], longest: float) -> Terms:
    """Newton steps in turn for every k(t) and for every pair a(x), b(x), after Goodman (1979).

    `derivatives` gives each cell's score and curvature. No step moves a fitted value by more than `longest`, which
    keeps the quadratic approximation good.
    """
    a, b, k = start
    for _ in range(_ROUNDS):
        score, curvature = derivatives(Terms(a, b, k).fitted())
        dk = _step(b @ score, b**2 @ curvature)
        move_k = np.abs(dk) * np.abs(b).max()
        k = k + dk / np.maximum(1, move_k / longest)

        score, curvature = derivatives(Terms(a, b, k).fitted())
        s0, h0, h1 = score.sum(axis=1), curvature.sum(axis=1), curvature @ k
        centre = _step(h1, h0)
        db = _step(score @ k - centre * s0, curvature @ k**2 - centre * h1)
        da = _step(s0, h0) - centre * db
        move_ab = np.abs(da) + np.abs(db) * np.abs(k).max()
        damping = np.maximum(1, move_ab / longest)
        a, b = a + da / damping, b + db / damping
        if max(move_k.max(), move_ab.max()) < _TOLERANCE:
            return Terms(a, b, k)
    raise ConvergenceError(
        f"the estimates were still moving after {_ROUNDS} rounds; the data may be too sparse at some ages"
    )


def _step(score: Floats, curvature: Floats) -> Floats:
    """A Newton step, or none where the data say nothing about the parameter."""
    return score / np.where(curvature > 1e-20, curvature, np.inf)
