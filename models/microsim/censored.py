"""Maximum likelihood for a multistate model seen only at censuses (Kalbfleisch and Lawless 1985).

Each transition has the rate level × exp(slope × age). A person seen in state i at age a and in j at age b contributes
P(a, b)[i, j], where P solves Kolmogorov's forward equation dP/db = P Q(b), so unseen round trips are allowed for. Where
the age of entering a final state is known, as for registered deaths, the contribution is (P(a, b) Q(b))[i, j].
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cohortflow.models.errors import ConvergenceError, ModelError, TooLittleDataError
from cohortflow.models.surface import Floats, Ints

_AGE_UNIT = 10.0  # years; it puts slopes on the scale of log levels
_DIFFERENCE = 1e-6
_FIRST_STEP = 1.0  # years, of the Runge-Kutta method
_HALVINGS, _ITERATIONS = 6, 100
_SETTLED = 1e-6  # squared distance from the maximum, in standard errors
_RESOLVED = 1e-3  # the same, for the move that halving the step would cause


@dataclass(frozen=True)
class Intervals:
    """Pairs of consecutive observations of a person."""

    first_age: Floats
    last_age: Floats
    first_state: Ints
    last_state: Ints
    exact: Ints  # 1 where the last state was entered at just that age
    count: Ints  # of persons with this very pair


@dataclass(frozen=True)
class TransitionFit:
    """Estimates by transition. The errors come from the outer product of the scores."""

    level: Floats
    slope: Floats
    log_level_error: Floats
    slope_error: Floats
    log_likelihood: float


class _Likelihood:
    """In the parameters (log rate at the mean age, slope per decade), of shape (2, transition), flattened."""

    def __init__(self, data: Intervals, transitions: Sequence[tuple[int, int]]) -> None:
        self.data, (self.origin, self.target) = data, np.transpose(transitions)
        self.states = np.eye(1 + max(np.max(transitions), data.first_state.max(), data.last_state.max()))
        self.net = (self.states[self.target] - self.states[self.origin]).T
        self.length = data.last_age - data.first_age
        self.centre = float(np.average(data.first_age + self.length / 2, weights=data.count))
        self.steps = int(np.ceil(self.length.max() / _FIRST_STEP))

    def start(self) -> Floats:
        """Constant rates from the changes that were seen. Refuses changes that the transitions cannot produce."""
        data, reach = self.data, self.states.copy()
        reach[self.origin, self.target] = 1
        reach = np.linalg.matrix_power(reach, len(reach))
        if not reach[data.first_state, data.last_state].all():
            raise ModelError("Some persons change state in a way that the given transitions do not allow.")
        seen = np.zeros_like(reach)
        np.add.at(seen, (data.first_state, data.last_state), data.count)
        years = np.bincount(data.first_state, data.count * self.length, len(reach))
        rates = (seen[self.origin, self.target] + 0.5) / (years[self.origin] + self.length.mean())
        return np.concatenate([np.log(rates), np.zeros_like(rates)])

    def logs(self, parameters: Floats) -> Floats:
        """Each interval's log-likelihood; NaN or -inf where the parameters are wild."""
        data, (log_rate, slope) = self.data, parameters.reshape(2, -1, 1)
        h, chances = self.length / self.steps, self.states[:, data.first_state]

        def change(rates: Floats, chances: Floats) -> Floats:
            return np.asarray(self.net @ (rates * chances[self.origin]))

        with np.errstate(all="ignore"):
            rates = np.exp(log_rate + slope * (data.first_age - self.centre) / _AGE_UNIT)
            growth = np.exp(slope * h / 2 / _AGE_UNIT)
            for _ in range(self.steps):
                first, middle = change(rates, chances), rates * growth
                second = change(middle, chances + h / 2 * first)
                third, rates = change(middle, chances + h / 2 * second), middle * growth
                chances = chances + h / 6 * (first + 2 * (second + third) + change(rates, chances + h * third))
            valid = (chances >= -1e-9).all(axis=0)
            chances = np.where(data.exact, change(rates, chances), chances)
            return np.asarray(np.where(valid, np.log(chances[data.last_state, np.arange(h.size)]), np.nan))

    def total(self, parameters: Floats) -> float:
        return float(self.logs(parameters) @ self.data.count)

    def scoring(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The gradient and the covariance."""
        here = self.logs(parameters)
        scores = np.array([self.logs(parameters + move) - here for move in _DIFFERENCE * np.eye(parameters.size)])
        scores /= _DIFFERENCE
        information = scores * self.data.count @ scores.T
        if not np.isfinite(information).all() or np.linalg.cond(information) > 1e10:
            raise TooLittleDataError(
                "The observations do not determine every rate. Each transition must occur, at more than one age."
            )
        return scores @ self.data.count, np.linalg.inv(information)


def fit_transitions(data: Intervals, transitions: Sequence[tuple[int, int]]) -> TransitionFit:
    """The rates of the given pairs of states, by scoring (Berndt, Hall, Hall and Hausman 1974).

    The forward equation is solved with ever shorter steps, until that no longer moves the estimates.
    """
    if not data.count.size:
        raise TooLittleDataError("No one is observed twice.")
    likelihood = _Likelihood(data, transitions)
    parameters = likelihood.start()
    for _ in range(_HALVINGS):
        if np.isfinite(likelihood.total(parameters)):
            parameters, settled = _climb(likelihood, parameters)
            likelihood.steps *= 2
            gradient, covariance = likelihood.scoring(parameters)
            if settled and gradient @ covariance @ gradient < _RESOLVED:
                return _by_age(likelihood, parameters, covariance)
        else:
            likelihood.steps *= 2
    raise ConvergenceError("The likelihood has no clear maximum. Observe more often, or estimate fewer transitions.")


def _climb(likelihood: _Likelihood, parameters: Floats) -> tuple[Floats, bool]:
    best = likelihood.total(parameters)
    for _ in range(_ITERATIONS):
        gradient, covariance = likelihood.scoring(parameters)
        move = covariance @ gradient
        if gradient @ move < _SETTLED:
            return parameters, True
        move /= max(1, np.abs(move).max())
        for shrink in 0.5 ** np.arange(12):
            if (value := likelihood.total(parameters + shrink * move)) > best:
                parameters, best = parameters + shrink * move, value
                break
        else:
            return parameters, bool(gradient @ covariance @ gradient < _RESOLVED)
    return parameters, False


def _by_age(likelihood: _Likelihood, parameters: Floats, covariance: Floats) -> TransitionFit:
    to_age = np.kron([[1, -likelihood.centre / _AGE_UNIT], [0, 1 / _AGE_UNIT]], np.eye(parameters.size // 2))
    log_level, slope = (to_age @ parameters).reshape(2, -1)
    log_level_error, slope_error = np.sqrt(np.diag(to_age @ covariance @ to_age.T)).reshape(2, -1)
    return TransitionFit(np.exp(log_level), slope, log_level_error, slope_error, likelihood.total(parameters))
