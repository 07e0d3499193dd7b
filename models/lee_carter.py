"""The Lee-Carter model: log m(x, t) = a(x) + b(x) k(t), with sum(b) = 1 and k a random walk with drift."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cohortflow.models import bilinear
from cohortflow.models.bilinear import Terms
from cohortflow.models.errors import TooLittleDataError
from cohortflow.models.life_table import life_table
from cohortflow.models.random_walk import fit_random_walk
from cohortflow.models.surface import Bools, ByAge, ByYear, Floats, Ints, Surface, ratio

Adjustment = Literal["none", "total_deaths", "age_specific_deaths", "e0"]
FEWEST_YEARS = 3
_FEW_PERSON_YEARS = 10  # among fewer, as at the oldest ages, a year without deaths says little about the rate


@dataclass(frozen=True)
class LeeCarter:
    """A fitted model. `kt` is NaN in a year without data, which is never the first or the last."""

    ages: Ints
    years: Ints
    ax: ByAge
    bx: ByAge
    kt: ByYear
    drift: float
    sigma: float
    drift_error: float

    def fitted(self) -> Surface:
        """The fitted death rates."""
        return Surface(self.ages, self.years, np.exp(Terms(self.ax, self.bx, self.kt).fitted()))


@dataclass(frozen=True)
class AdjustedLeeCarter(LeeCarter):
    """A fit whose k(t) were found anew."""

    unadjusted: ByYear  # 1 in a year where no k(t) meets the adjustment, and else NaN


def fit_svd(
    rates: Surface,
    exposure: Surface | None = None,
    *,
    adjustment: Adjustment = "none",
    sex: str = "total",
    weights: Floats | None = None,
) -> LeeCarter:
    """Least squares on log rates (Lee and Carter 1992), leaving out missing cells and counting a zero as half a death.

    An adjustment then finds each k(t) anew, and does not centre them again: to match the year's total deaths (Lee and
    Carter), its deaths by age (Booth, Maindonald and Smith 2002) or its life expectancy (Lee and Miller 2001). Where
    b(x) has both signs, deaths have a least value over k; a year with fewer keeps its k(t) of least squares.
    """
    at_risk = np.full_like(rates.values, np.nan) if exposure is None else exposure.values
    bridged = _bridged(rates, at_risk)
    cells = _Cells.of(bridged, weights)
    m, e, w = rates.values[cells.index], at_risk[cells.index], cells.weights
    terms = bilinear.least_squares(_log_rates(bridged.values[cells.index], e, w), w).identified()
    if adjustment == "none":
        return cells.model(terms)
    if adjustment == "e0":
        k = _match_life_expectancy(terms, np.where(w > 0, m, np.nan), sex, int(rates.ages[cells.ages][0]))
    else:
        e = np.where((w > 0) & (e > 0), w * e, 0)
        if not e.any(axis=0).all():
            raise TooLittleDataError(f"The adjustment `{adjustment}` needs exposures in every year that has rates.")
        deaths, loading = np.nan_to_num(m) * e, terms.b[:, None] if adjustment == "age_specific_deaths" else 1.0
        k = _solve_index(terms, lambda fitted: (loading * (e * fitted - deaths)).sum(axis=0))
    model = cells.model(Terms(terms.a, terms.b, np.where(np.isnan(k), terms.k, k)))
    unmet = np.isin(model.years, rates.years[cells.years[np.isnan(k)]])
    return AdjustedLeeCarter(**vars(model), unadjusted=np.where(unmet, 1.0, np.nan))


def fit_poisson(deaths: Surface, exposure: Surface, *, weights: Floats | None = None) -> LeeCarter:
    """Maximum likelihood for D ~ Poisson(E m) (Brouhns, Denuit and Vermunt 2002), by Newton steps from the SVD."""
    rates = ratio(deaths.values, exposure.values)
    cells = _Cells.of(Surface(deaths.ages, deaths.years, rates), weights)
    m, e, w = rates[cells.index], exposure.values[cells.index], cells.weights
    start = bilinear.leading_terms(_log_rates(m, e, w), w)
    d, e = np.where(w > 0, w * deaths.values[cells.index], 0), np.where(w > 0, w * e, 0)
    return cells.model(bilinear.poisson(d, e, start).identified())


def estimable_ages(rates: Floats) -> Bools:
    """The ages with deaths in at least three years. At the others a(x) and b(x) are interpolated over age."""
    return np.asarray((rates > 0).sum(axis=1) >= FEWEST_YEARS)


@dataclass(frozen=True)
class _Cells:
    """The ages and years of a surface that have enough data to estimate their parameters."""

    grid: Surface
    ages: Ints
    years: Ints
    weights: Floats

    @classmethod
    def of(cls, rates: Surface, weights: Floats | None) -> "_Cells":
        weights = np.where(np.isfinite(rates.values), 1.0 if weights is None else weights, 0.0)
        known = np.where(weights > 0, rates.values, 0)
        ages = np.flatnonzero(estimable_ages(known))
        years = np.flatnonzero((known[ages] > 0).any(axis=0))
        if ages.size == 0:
            raise TooLittleDataError(f"Lee-Carter needs deaths and exposures, or rates, in {FEWEST_YEARS} years.")
        return cls(rates, ages, years, weights[np.ix_(ages, years)])

    @property
    def index(self) -> tuple[Ints, ...]:
        return np.ix_(self.ages, self.years)

    def model(self, terms: Terms) -> LeeCarter:
        rows = np.arange(self.grid.ages.size)
        ax, bx = np.interp(rows, self.ages, terms.a), np.interp(rows, self.ages, terms.b)
        years = self.grid.years[self.years[0] : self.years[-1] + 1]
        kt = np.full(years.size, np.nan)
        kt[self.years - self.years[0]] = terms.k * bx.sum()
        walk = fit_random_walk(kt)
        return LeeCarter(self.grid.ages, years, ax, bx / bx.sum(), kt, walk.drift, walk.sigma, walk.drift_error)


def _log_rates(rates: Floats, exposure: Floats, weights: Floats) -> Floats:
    """A zero becomes half a death, or without exposures half the age's least rate, but at most the age's mean rate."""
    rates = np.where(weights > 0, rates, np.nan)
    if (rates == 0).any():
        least = np.where(rates > 0, rates, np.inf).min(axis=1, keepdims=True)
        half = 0.5 / np.where(exposure > 0, exposure, 1 / least)
        rates = np.where(rates == 0, np.minimum(half, np.nanmean(rates, axis=1, keepdims=True)), rates)
    return np.log(rates)


def _bridged(rates: Surface, exposure: Floats) -> Surface:
    """The rates, interpolated over the years where an age has next to no one and no deaths, as Myšičková does."""
    values, empty = rates.values.copy(), (exposure < _FEW_PERSON_YEARS) & ~(rates.values > 0)
    empty &= (values > 0).any(axis=0)
    for age in np.flatnonzero(empty.any(axis=1) & estimable_ages(values)):
        known = values[age] > 0
        values[age, empty[age]] = np.interp(rates.years[empty[age]], rates.years[known], values[age, known])
    return Surface(rates.ages, rates.years, values)


def _match_life_expectancy(terms: Terms, rates: Floats, sex: str, first_age: int) -> Floats:
    """Life expectancy is taken at the first age fitted, with the last as the open interval."""
    gaps = np.isnan(rates)
    gaps[-1] |= rates[-1] == 0

    def expectancy(mx: Floats) -> Floats:
        return np.asarray(life_table(mx, sex, first_age=first_age).life_expectancy[0])

    observed = expectancy(np.where(gaps, np.exp(terms.fitted()), rates))
    return _solve_index(terms, lambda fitted: expectancy(fitted) - observed)


def _solve_index(terms: Terms, excess: Callable[[Floats], Floats]) -> Floats:
    """The k(t) at which `excess` of the fitted rates, one value a year, is zero, or else NaN. By Newton steps."""
    a, b, k = terms
    unit = 1 / np.abs(b).max()  # the change in k that moves a log rate by at most 1
    for _ in range(100):
        here, near = (excess(np.exp(Terms(a, b, k + shift).fitted())) for shift in (0, 1e-6 * unit))
        step = np.clip(1e-6 * here / np.where(here == near, 1e-300, here - near), -1, 1)
        k = k + unit * step
        if (solved := np.abs(step) < 1e-10).all():
            break
    return np.where(solved, k, np.nan)
