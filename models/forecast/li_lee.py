"""The coherent model of Li and Lee (2005): log m_i(x, t) = a_i(x) + B(x) K(t) + b_i(x) k_i(t).

B and K are the Lee-Carter terms of a whole group, both sexes together. Each member's own k_i returns to 0 as an AR(1),
so the ratios of the members' rates settle instead of drifting apart.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from cohortflow.models import bilinear
from cohortflow.models.apc.forecast import autoregression
from cohortflow.models.errors import TooLittleDataError
from cohortflow.models.lee_carter import LeeCarter
from cohortflow.models.old_ages import AGES, OPEN_AGE
from cohortflow.models.projection.forecast import Forecast, Noise
from cohortflow.models.projection.lee_carter import HIGHEST_RATE, lee_carter_forecast
from cohortflow.models.surface import ByAge, ByYear, Floats, Surface

_PRIOR_DEATHS = 10.0  # added to a cell's observed and expected deaths, so that sparse cells do not shape b_i


@dataclass(frozen=True)
class LiLee(LeeCarter):
    """One member: its own `ax`, the group's `bx`, `kt` and walk, and its own second term."""

    own_bx: ByAge
    own_kt: ByYear
    phi: float
    own_sigma: float

    def fitted(self) -> Surface:
        return Surface(self.ages, self.years, super().fitted().values * np.exp(np.outer(self.own_bx, self.own_kt)))


def fit_li_lee(common: LeeCarter, deaths: Surface, exposure: Surface) -> LiLee:
    """A member's terms, by SVD of what the group's fit leaves of its log rates. The tables cover the group's grid."""
    span = (common.years[0], common.years[-1])
    counts, expected = deaths.window(years=span).values, exposure.window(years=span).values * common.fitted().values
    known = np.isfinite(counts + expected)
    years = np.asarray(known.any(axis=0))
    if not (years[0] and years[-1]):
        raise TooLittleDataError("the population lacks the first or the last year of its group")
    counts, expected = np.where(known, counts, 0), np.where(known, expected, 0)
    ratio = (counts.sum(axis=1) + 0.5) / (expected.sum(axis=1) + 0.5)
    residual = np.log((counts + _PRIOR_DEATHS) / (expected * ratio[:, None] + _PRIOR_DEATHS))[:, years]
    own = bilinear.leading_terms(residual, np.ones_like(residual))
    size = np.linalg.norm(own.b) * np.copysign(1, own.b.sum()) or 1.0  # Σ b can be near 0, so Σ b² = 1 instead
    own_kt = np.full(years.size, np.nan)
    own_kt[years] = own.k * size
    phi, sigma = autoregression(own_kt)
    member = replace(common, ax=common.ax + np.log(ratio) + own.a)
    return LiLee(**vars(member), own_bx=own.b / size, own_kt=own_kt, phi=phi, own_sigma=sigma)


def li_lee_forecast(fits: Mapping[str, LiLee], jump_off: Floats, last_year: int) -> Forecast:
    """The sexes' rates from those of `last_year`, of shape (sex, age) up to 110+. They share the paths of K."""
    common, each = lee_carter_forecast(fits, jump_off, last_year), list(fits.values())
    b = np.array([np.interp(AGES, [*fit.ages, OPEN_AGE + 1], [*fit.own_bx, 0])[common.ages] for fit in each])[..., None]
    start = np.array([[fit.own_kt[-1] * fit.phi ** (last_year - fit.years[-1])] for fit in each])
    phi, sigma = np.array([(fit.phi, fit.own_sigma) for fit in each]).T[..., None]

    def draw(noise: Noise) -> Iterator[Floats]:
        for_group, for_members = noise.split(2)
        k = start
        for rates in common.draw(for_group):
            k = phi * k + sigma * for_members.normal(len(each))
            yield np.minimum(rates * np.exp(b * (k - start)[:, None]), HIGHEST_RATE)

    return replace(common, draw=draw)
