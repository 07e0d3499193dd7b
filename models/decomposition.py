"""Differences between two populations, split into parts that add up. Arrays have the shape (age, comparison).

The macros in sql/views/decompositions.sql do the same for any two populations in the warehouse.
"""

import numpy as np

from cohortflow.models.disparity import years_lost
from cohortflow.models.life_table import LifeTable
from cohortflow.models.old_ages import Counts
from cohortflow.models.surface import Floats


def kitagawa(first: Counts, second: Counts) -> dict[str, Floats]:
    """The difference in crude death rates, by age, as an effect of rates and one of composition (Kitagawa 1955).

    With c the share of exposure, they are mean(c) Δm and mean(m) Δc. An age that one side lacks is all composition.
    """
    totals = first.exposure.sum(axis=0), second.exposure.sum(axis=0)
    share = (first.exposure / totals[0] + second.exposure / totals[1]) / 2
    rates = np.nan_to_num(share * (second.rates - first.rates))
    return {"rates": rates, "composition": second.deaths / totals[1] - first.deaths / totals[0] - rates}


def arriaga(first: LifeTable, second: LifeTable) -> Floats:
    """Each age's part in the difference in life expectancy: direct, indirect and interaction (Arriaga 1984).

    Their sum at age x reduces to l1(x) Δe(x) - l1(x+1) Δe(x+1).
    """
    return -np.diff(first.survivors * (second.life_expectancy - first.life_expectancy), axis=0, append=0)


def vaupel_canudas_romo(first: LifeTable, second: LifeTable) -> dict[str, Floats]:
    """The difference in life expectancy as mean(ρ) e† + Cov(ρ, e) + a remainder (Vaupel and Canudas-Romo 2003).

    ρ(x) = -Δm / mean(m) is the improvement and e(x) the years lost by a death, both weighted by the two tables' mean
    deaths. The identity is exact for a derivative; the remainder is what a finite step leaves.
    """
    middle = (first.mx + second.mx) / 2
    improvement = (first.mx - second.mx) / np.where(middle > 0, middle, 1)
    deaths, lost = (first.deaths + second.deaths) / 2, (years_lost(first) + years_lost(second)) / 2
    level = (deaths * improvement).sum(axis=0) * (deaths * lost).sum(axis=0)
    explained = (deaths * improvement * lost).sum(axis=0)
    change = second.life_expectancy[0] - first.life_expectancy[0]
    return {"level": level, "covariance": explained - level, "remainder": change - explained}
