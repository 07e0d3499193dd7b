"""Paths of Lee's fertility model from the last observed rates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cohortflow.models.errors import ModelError
from cohortflow.models.lee_fertility import LeeFertility
from cohortflow.models.projection.forecast import Forecast, Noise
from cohortflow.models.projection.recycler import Recycler
from cohortflow.models.surface import Floats, Ints


def lee_fertility_forecast(model: LeeFertility, ages: Ints, jump_off: Floats, last_year: int) -> Forecast:
    """The forecast from the rates observed at `ages` in `last_year`. Those at ages not fitted stay as they are."""
    fitted = np.isin(ages, model.ages)
    tfr = jump_off[fitted].sum()
    if not model.lower < tfr < model.upper:
        raise ModelError(
            f"the TFR of {last_year}, {tfr:.3f}, is not between the bounds {model.lower:g} and {model.upper:g}. "
            "Widen `tfr_bounds`."
        )
    model = replace(model, bx=model.bx[np.isin(model.ages, ages)])
    last_shock = model.last_shock if model.years[-1] == last_year else 0.0
    middle, reach = (model.lower + model.upper) / 2, (model.upper - model.lower) / 2
    level, start = 2 * np.arctanh((np.array([model.ultimate, tfr]) - middle) / reach)  # the model's logit

    def draw(noise: Noise) -> Iterator[Floats]:
        gap, previous = start - level, np.array(last_shock)
        arrays = Recycler(ages.size, noise.paths)
        while True:
            shock = model.sigma * noise.normal()
            gap, previous = model.phi * gap + model.theta * previous + shock, shock
            rates = arrays.empty()
            rates[~fitted] = jump_off[~fitted, None]
            rates[fitted] = model.rates(middle + reach * np.tanh((level + gap) / 2), jump_off[fitted])
            yield rates

    return Forecast(last_year + 1, ages, draw)
