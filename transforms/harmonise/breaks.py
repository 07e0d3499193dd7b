"""Years whose change in population is not births, deaths and migration alone."""

from typing import NamedTuple

import numpy as np
import polars as pl

from cohortflow.transforms.harmonise.catalogue import Catalogue
from cohortflow.transforms.harmonise.layers import snapshots
from cohortflow.transforms.harmonise.sheets import Table
from cohortflow.transforms.harmonise.views import old_territory

_SCHEMA = pl.Schema({"year": pl.Int32, "kind": pl.String, "detail": pl.String})


class _Census(NamedTuple):
    countries: tuple[str, ...]
    year: int
    effect: str
    spread_by: str = ""  # a provider that has spread the correction over the years since the census before


_GERMANY = ("DEUTNP", "DEUTW", "DEUTE")
_CENSUSES = (
    _Census(("DEUTW",), 1956, "lowered the count"),
    _Census(("DEUTW",), 1970, "lowered the count"),
    _Census(("DEUTW",), 1987, "reset the count at each age"),
    _Census(_GERMANY, 2011, "found 1.5 million fewer people in Germany", spread_by="hmd"),
    _Census(_GERMANY, 2022, "found over a million fewer people in Germany"),
)
# These censuses took 1% to 2% off a population that otherwise changes less than this in a year, save by immigration.
_STEP = 0.007
_LATEST_REVISION = 2  # years after a census in which an office still publishes on the old basis


def breaks_table(catalogue: Catalogue, population: Table) -> Table:
    """Border changes, censuses and changes of source in a harmonised population."""
    if population.frame.is_empty():
        return Table(pl.DataFrame(schema=_SCHEMA), frozenset())
    by_year = {key[0]: rows for key, rows in population.frame.partition_by("year", as_dict=True).items()}
    totals = {year: float(np.nansum(rows["persons"].to_numpy())) for year, rows in by_year.items()}
    sources = {year: " and ".join(sorted(rows["source"].unique())) for year, rows in by_year.items()}
    years = [year for year in sorted(by_year) if year + 1 in by_year]

    rows = [
        (
            year,
            "source",
            f"The population comes from {sources[year]} in {year}, and from {sources[year + 1]} in {year + 1}",
        )
        for year in years
        if sources[year] != sources[year + 1]
    ]
    used = population.used
    for sex in ("female", "male", "total"):
        old = catalogue.any_layer(catalogue.providers[0], "population", sex, old_territory)
        used |= snapshots(old.origins)
        rows += [
            (y - 1, "border", f"The territory changed on 1 January {y}")
            for y in catalogue.years[old.known_years].tolist()
        ]
    growth = {year: totals[year + 1] / totals[year] - 1 for year in years if totals[year] > 0}
    for census in _CENSUSES:
        if catalogue.country in census.countries and (year := _year_of_step(census, growth, sources)):
            rows.append((year, "census", f"The census of {census.year} {census.effect}"))
    return Table(pl.DataFrame(sorted(set(rows)), schema=_SCHEMA, orient="row"), used)


def _year_of_step(census: _Census, growth: dict[int, float], sources: dict[int, str]) -> int | None:
    """Where the new basis sets in. That is later than the census in a series made of older and newer downloads."""
    for year in range(census.year - 1, census.year + _LATEST_REVISION + 1):
        if growth.get(year, 0) < -_STEP:
            return year
    hidden = growth.get(census.year, _STEP) < _STEP and sources[census.year] != census.spread_by
    return census.year if hidden else None
