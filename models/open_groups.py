"""Open age groups (85+, 100+) split into single ages up to 110+, with their totals kept.

Arrays have the shape (age, year), on the ages 0 to 110+ and consecutive years.
"""

import numpy as np

from cohortflow.models.age_groups import NO_GROUP, Grouped, split_closed
from cohortflow.models.old_ages import AGES, OPEN_AGE
from cohortflow.models.surface import Bools, Floats, Ints, ratio

_X = (AGES + 0.5 - 85)[:, None]
_TYPICAL = np.array([[-2.0], [0.12]])  # logit of the hazard at 85, and its slope: a European table of about 2000
_SLOPES = (0.06, 0.18)  # outside these a fitted slope is noise
_SLOPE_PRECISION = 1 / 0.03**2  # a weak prior around the typical slope, for populations with few deaths
_FITTED_BELOW = 8  # ages below the open group that inform the curve
_LATEST_FIT = 85
_ROUNDS, _SCORING_STEPS = 4, 8


def split_stock(stock: Grouped, deaths: Grouped, *, midyear: bool = False) -> Floats:
    """Populations on 1 January, or exposures, at single ages.

    Cohorts that enter the open group are carried forward with Kannisto hazards, fitted in turn to the deaths and the
    population so found. Wherever deaths are known, each cohort is then rebuilt backwards from its last estimate by
    adding them up, which for those that have died out is the method of extinct cohorts (Vincent 1951). Each year is
    scaled to its given total. Migration within the open group is taken to be proportional.
    """
    stock, deaths = split_closed(stock), split_closed(deaths)
    if not stock.open.any():
        return stock.values
    pooled = pool_from(deaths, np.where(stock.open.any(axis=0), stock.group[-1], OPEN_AGE))
    hazard = _kannisto(_TYPICAL) * np.ones(stock.values.shape)
    for _ in range(_ROUNDS):
        persons = _carried_forward(stock, deaths, hazard)
        later = np.roll(persons, -1, axis=1)
        lived = persons if midyear else np.where(np.isfinite(later), (persons + later) / 2, persons)
        hazard = fit_hazard(pooled, lived)
    persons = _carried_forward(stock, deaths, hazard)
    died = deaths.split(with_tail(lived, hazard) * hazard)
    if midyear:
        losses = (died + np.roll(died, (-1, -1), axis=(0, 1))) / 2
    else:
        # The cohort that leaves an age is seen before its deaths there, and the one that enters it after them.
        upper = died * ratio(persons, persons + np.roll(persons, -1, axis=1) * np.exp(2 * hazard / 3), 0.5)
        losses = upper + np.roll(died - upper, -1, axis=0)
    return stock.split(_rebuilt_backwards(persons, losses, stock.open))


def split_deaths(deaths: Grouped, exposure: Floats) -> Floats:
    """Deaths at single ages. An open group is shared out as exposure times a fitted Kannisto hazard."""
    deaths = split_closed(deaths, exposure)
    if not deaths.open.any():
        return deaths.values
    hazard = fit_hazard(deaths, exposure)
    return deaths.split(with_tail(exposure, hazard) * hazard)


def split_rates(rates: Grouped) -> Floats:
    """Death rates at single ages, where no counts are known: those of the life table's own population, split."""
    if not rates.wide.any():
        return rates.values
    flat = np.maximum(np.nan_to_num(rates.spread()), 0)
    alive = 1e7 * np.exp(flat - np.cumsum(flat, axis=0))
    lived = alive * ratio(-np.expm1(-flat), flat, 1.0)
    lived[-1] = ratio(alive[-1], flat[-1], 0.0)
    totals = np.where(np.isfinite(rates.values), rates.sums(lived), np.nan)
    deaths = Grouped(totals * rates.values, rates.group)
    exposure = split_stock(Grouped(totals, rates.group), deaths, midyear=True)
    return np.where(rates.wide, ratio(split_deaths(deaths, exposure), exposure), rates.values)


def pool_from(counts: Grouped, ages: Ints) -> Grouped:
    """Counts whose ages from each year's entry in `ages` up are one open group."""
    first = np.take_along_axis(counts.group, ages[None], axis=0)
    pooled = (AGES[:, None] >= first) & (first != NO_GROUP)
    total = np.where(pooled & (counts.group == AGES[:, None]), counts.values, 0).sum(axis=0)
    values = np.where(pooled, np.where(AGES[:, None] == first, total, np.nan), counts.values)
    return Grouped(values, np.where(pooled, first, counts.group))


def with_tail(stock: Floats, hazard: Floats) -> Floats:
    """Single ages continued above each year's highest by survival. An empty year gets a stationary population."""
    top = np.where(np.isfinite(stock), AGES[:, None], 0).max(axis=0, keepdims=True)
    alive = _stationary(hazard)
    scale = np.take_along_axis(np.nan_to_num(stock, nan=1.0) / alive, top, axis=0)
    return np.where(AGES[:, None] > top, scale * alive, stock)


def fit_hazard(deaths: Grouped, exposure: Floats) -> Floats:
    """Kannisto's hazard, logit mu(x) = a + b x, for each year, from deaths in groups and exposure at single ages.

    A group's deaths are Poisson with mean sum E(x) mu(x), and Fisher scoring maximises their likelihood. A year with
    nothing to fit takes the nearest year's curve.
    """
    first = np.minimum(np.where(deaths.open.any(axis=0), deaths.group[-1], OPEN_AGE) - _FITTED_BELOW, _LATEST_FIT)
    used = (deaths.group >= first) & (deaths.spread() >= 0) & (deaths.sums(exposure) > 0)
    fitted = np.flatnonzero((used & (deaths.spread() > 0)).any(axis=0))
    if not fitted.size:
        return _kannisto(_TYPICAL) * np.ones(exposure.shape)
    deaths, used = Grouped(deaths.values[:, fitted], deaths.group[:, fitted]), used[:, fitted]
    lived, died = np.where(used, np.maximum(exposure[:, fitted], 0), 0), np.where(used, deaths.spread(), 0)
    line = np.tile(_TYPICAL, fitted.size)
    for _ in range(_SCORING_STEPS):
        mu = _kannisto(line)
        expected, change = deaths.sums(lived * mu), lived * mu * (1 - mu)
        by_level, by_slope = (ratio(deaths.sums(change * x), expected, 0.0) for x in (1, _X))
        residual = ratio(died, expected, 1.0) - 1
        score_a = (residual * change).sum(axis=0)
        score_b = (residual * change * _X).sum(axis=0) - _SLOPE_PRECISION * (line[1] - _TYPICAL[1])
        aa, ab = (by_level * change).sum(axis=0) + 1e-9, (by_slope * change).sum(axis=0)
        bb = (by_slope * change * _X).sum(axis=0) + _SLOPE_PRECISION
        slope = np.clip(line[1] + (score_b - ab / aa * score_a) / (bb - ab**2 / aa), *_SLOPES)
        line = np.array([line[0] + np.clip((score_a - ab * (slope - line[1])) / aa, -1, 1), slope])
    nearest = np.abs(np.arange(exposure.shape[1])[:, None] - fitted).argmin(axis=1)
    return _kannisto(line[:, nearest])


def _kannisto(line: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-line[0] - line[1] * _X)))


def _stationary(hazard: Floats) -> Floats:
    return np.exp(hazard / 2 - np.cumsum(hazard, axis=0))


def _carried_forward(stock: Grouped, deaths: Grouped, hazard: Floats) -> Floats:
    """Each year's open group, shaped like the survivors of the year before, or at first like deaths / hazard."""
    implied = deaths.split(_stationary(hazard) * hazard) / hazard
    persons = stock.split(np.where(stock.sums(implied) > 0, implied, _stationary(hazard)))
    survival = np.exp(-(hazard + np.roll(hazard, -1, axis=0)) / 2)
    survival[-1] = np.exp(-hazard[-1])
    survivors = np.full(AGES.size, np.nan)
    for year, group in enumerate(stock.open.T):
        if (total := survivors[group].sum()) > 0 and survivors[group].min() >= 0:
            persons[group, year] = survivors[group] * persons[group, year].sum() / total
        aged = np.where(np.isfinite(persons[:, year]), persons[:, year], survivors) * survival[:, year]
        survivors = np.concatenate([[np.nan], aged[:-2], [aged[-2:].sum()]])
    return persons


def _rebuilt_backwards(persons: Floats, losses: Floats, unknown: Bools) -> Floats:
    """P(x, t) = P(x + 1, t + 1) + the cohort's deaths between. The last two ages, which 110+ mixes, stay."""
    rebuilt = persons.copy()
    for year in np.flatnonzero(unknown[:, :-1].any(axis=0))[::-1]:
        earlier = rebuilt[1:-1, year + 1] + losses[:-2, year]
        if np.isfinite(earlier[ages := unknown[:-2, year]]).all():
            rebuilt[:-2, year][ages] = earlier[ages]
    return rebuilt
