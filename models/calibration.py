"""Factors that carry the difference between two sources, measured where they overlap, into later years.

Arrays have the shape (age, year), on the ages 0 to 110+ and consecutive years.
"""

import numpy as np

from cohortflow.models.old_ages import AGES
from cohortflow.models.surface import Bools, Floats, ratio

_OLD_AGE = 80  # from here the HMD rebuilds populations from deaths, where an office counts them
_POOLED_AGES = 5
_FEW_DEATHS, _SMALL_RATE = 50.0, 1e-3  # added to both sides of a ratio, to draw it to 1 where it rests on little
_BOUNDS = (0.5, 2.0)


def exposure_factors(
    deaths: Floats, exposure: Floats, their_rates: Floats, their_exposure: Floats, overlap: Bools
) -> Floats:
    """What to multiply exposure by, so that deaths / exposure continues the other source's rates.

    The factor is C(cohort) A(age). C is the ratio of the exposures in the last common year, relative to its median: it
    comes from birth timing and miscounts, which age with the cohort. A is deaths over those expected at the other's
    rates: one figure below age 80, and a moving one above.
    """
    last = np.flatnonzero(overlap)[-1]
    ratios = ratio(their_exposure[:_OLD_AGE, last], exposure[:_OLD_AGE, last])
    known = ratios > 0
    by_cohort = np.where(known, ratios / np.median(ratios[known]), 1.0) if known.any() else np.ones(_OLD_AGE)
    age_then = AGES[:, None] - (np.arange(overlap.size) - last)
    cohort = np.where((age_then >= 0) & (age_then < _OLD_AGE), by_cohort[age_then.clip(0, _OLD_AGE - 1)], 1.0)

    expected = exposure * cohort * their_rates
    compared = overlap & np.isfinite(expected + deaths)
    observed, expected = (_pooled(np.where(compared, cells, 0).sum(axis=1)) for cells in (deaths, expected))
    return np.clip(cohort * ratio(observed + _FEW_DEATHS, expected + _FEW_DEATHS, 1.0)[:, None], *_BOUNDS)


def rate_factors(rates: Floats, their_rates: Floats) -> Floats:
    """For each age, the other source's fertility rates over these: in the years given, with the neighbouring ages."""
    compared = np.isfinite(rates + their_rates)
    own, theirs = (_moving(np.where(compared, cells, 0).sum(axis=1)) for cells in (rates, their_rates))
    return np.clip(ratio(theirs + _SMALL_RATE, own + _SMALL_RATE, 1.0), *_BOUNDS)[:, None]


def _moving(by_age: Floats) -> Floats:
    return np.convolve(by_age, np.ones(_POOLED_AGES), mode="same")


def _pooled(by_age: Floats) -> Floats:
    return np.concatenate([np.full(_OLD_AGE, by_age[:_OLD_AGE].sum()), _moving(by_age[_OLD_AGE:])])
