"""The balancing equation and crude rates of whole populations."""

import numpy as np
import polars as pl

from cohortflow.common.errors import MissingInputError
from cohortflow.models.projection.indicators import WITH_TOTAL
from cohortflow.models.surface import SEXES
from cohortflow.steps.projection.counts import accounts
from cohortflow.steps.step import Tables

_FLOWS = ["births", "deaths", "net_migration"]
_CRUDE_RATES = {
    "crude_birth_rate": pl.col("births"),
    "crude_death_rate": pl.col("deaths"),
    "crude_migration_rate": pl.col("net_migration"),
    "crude_growth_rate": pl.col("next_population") - pl.col("population"),
}


def observed_balance(
    population: pl.DataFrame,
    mortality: pl.DataFrame,
    fertility: pl.DataFrame | None,
    births: pl.DataFrame | None,
    breaks: pl.DataFrame | None,
) -> Tables:
    """`population_balance` for each year with births, deaths and both populations, and its terms as `indicators`."""
    both = [accounts(sex, population, mortality, fertility, births, breaks) for sex in SEXES]
    terms = np.array([[one.start.sum(0), one.births, one.deaths.sum(0), one.end.sum(0)] for one in both])
    parts = [
        pl.DataFrame(
            {"sex": sex, "year": both[0].years.astype(np.int32), "has_break": both[0].has_break}
            | {"population": start, "births": born, "deaths": died, "next_population": end}
            | {"net_migration": end - start - born + died}
        )
        for sex, (start, born, died, end) in zip(WITH_TOTAL, (*terms, terms.sum(axis=0)), strict=True)
    ]
    balance = _with_rates(pl.concat(parts).filter(pl.col("net_migration").is_finite()), "observed")
    if balance.is_empty():
        raise MissingInputError("no year has births, deaths and both its populations by sex and age")
    indicators = balance.unpivot(
        [*_FLOWS, *_CRUDE_RATES], index=["sex", "year", "has_break"], variable_name="indicator"
    )
    spoilt = pl.col("has_break") & pl.col("indicator").str.contains("migration|growth")
    return {"population_balance": balance, "indicators": indicators.filter(~spoilt).drop("has_break").drop_nulls()}


def projected_balance(projections: pl.DataFrame, scenario: str) -> pl.DataFrame:
    """`population_balance` from the means in `projections`."""
    means = projections.filter(pl.col("indicator").is_in(["population", *_FLOWS]))
    wide = means.pivot("indicator", index=["sex", "year"], values="mean").sort("sex", "year")
    following = pl.col("population").shift(-1).over("sex")
    return _with_rates(wide.with_columns(next_population=following, has_break=False).drop_nulls(), scenario)


def _with_rates(terms: pl.DataFrame, scenario: str) -> pl.DataFrame:
    person_years = (pl.col("population") + pl.col("next_population")) / 2
    rates = {name: pl.when(person_years > 0).then(count / person_years) for name, count in _CRUDE_RATES.items()}
    return terms.with_columns(scenario=pl.lit(scenario), **rates)
