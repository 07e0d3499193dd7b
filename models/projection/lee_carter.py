"""Lee-Carter paths from observed rates: m(x, T+h) = m(x, T) exp(b(x) (k(T+h) - k(T))) (Lee and Miller 2001)."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cohortflow.models.lee_carter import LeeCarter
from cohortflow.models.old_ages import AGES, OPEN_AGE
from cohortflow.models.projection.forecast import Forecast, Noise
from cohortflow.models.projection.recycler import Recycler
from cohortflow.models.surface import Floats

HIGHEST_RATE = 1.0  # the plateau of Kannisto's curve, which closes the life tables
_LAST_SOUND_AGE = 95  # above it deaths are too few for b(x)


def lee_carter_forecast(fits: Mapping[str, LeeCarter], jump_off: Floats, last_year: int) -> Forecast:
    """The forecast for the sexes fitted, from their rates in `last_year`, of shape (sex, age) up to 110+.

    Each path draws its own drift. The sexes' shocks, and their errors of drift, are correlated like their past steps.
    """
    models, ages = list(fits.values()), AGES[-jump_off.shape[1] :]
    log_rates = np.log(jump_off)
    b = np.array([_loadings(model)[ages] for model in models])
    drift, error, sigma = np.array([(model.drift, model.drift_error, model.sigma) for model in models]).T[..., None]
    mix = _mixing(models)

    def draw(noise: Noise) -> Iterator[Floats]:
        from cohortflow.models.projection import kernels

        trend = drift + error * (mix @ noise.normal(len(models)))
        k, arrays = np.zeros_like(trend), Recycler(*jump_off.shape, noise.paths)
        while True:
            k = k + trend + sigma * (mix @ noise.normal(len(models)))
            rates = arrays.empty()
            kernels.log_bilinear(log_rates, b, k, np.log(HIGHEST_RATE), rates)
            yield np.exp(rates, out=rates)

    return Forecast(last_year + 1, ages, draw, tuple(fits))


def _loadings(model: LeeCarter) -> Floats:
    """b(x) at all ages. Below those fitted it is the first; from the last, or from 95, it falls evenly to 0 at 110."""
    sound = model.ages <= max(_LAST_SOUND_AGE, model.ages[0])
    ages, b = model.ages[sound], model.bx[sound]
    last = b[-5:].mean()
    if last * model.drift > 0:  # a rise at the last ages fitted is not carried to older ones
        last = 0.0
    return np.asarray(np.interp(AGES, [*ages, ages[-1] + 0.5, OPEN_AGE + 0.5], [*b, last, 0.0]))


def _mixing(models: Sequence[LeeCarter]) -> Floats:
    """The Cholesky factor of the correlation of the sexes' yearly steps in k, which is taken as 1 if it is unknown."""
    if len(models) == 1:
        return np.ones((1, 1))
    female, male = models
    _, hers, his = np.intersect1d(female.years[1:], male.years[1:], return_indices=True)
    steps = np.array([np.diff(female.kt)[hers], np.diff(male.kt)[his]])
    steps = steps[:, np.isfinite(steps).all(axis=0)]
    rho = np.corrcoef(steps)[0, 1] if steps.shape[1] > 2 and steps.std(axis=1).all() else 1.0
    return np.array([[1, 0], [rho, np.sqrt(1 - rho**2)]])
