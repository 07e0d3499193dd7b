"""Fertility as a normal or skew-normal curve whose TFR, mean age and spread follow assumption paths."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from cohortflow.models.fertility_curves import curve_rates
from cohortflow.models.projection.forecast import Forecast, Noise
from cohortflow.models.surface import Floats, Ints


@dataclass(frozen=True)
class Course:
    """Hermite's cubic from `start` with a yearly `slope` to `target`, reached flat after `years` and then kept."""

    start: float
    target: float
    years: int = 1
    slope: float = 0.0

    def after(self, elapsed: Ints | int) -> Floats:
        u = np.minimum(elapsed / self.years, 1.0)
        rest = (self.start - self.target) * (1 + 2 * u) + self.slope * self.years * u
        return np.asarray(self.target + rest * (1 - u) ** 2)


def curve_forecast(
    ages: Ints, last_year: int, tfr: Course, mean_age: Course, spread: Course, skewness: float
) -> Forecast:
    """The same rates on every path, with the courses counted from `last_year`."""

    def draw(_: Noise) -> Iterator[Floats]:
        for h in count(1):
            yield curve_rates(ages, tfr.after(h), mean_age.after(h), spread.after(h), skewness)[:, None]

    return Forecast(last_year + 1, ages, draw)
