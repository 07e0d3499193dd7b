"""One country's observed tables from all that was ever received for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from cohortflow.models.age_groups import Bools
from cohortflow.models.surface import SEXES
from cohortflow.settings.data import DataSettings
from cohortflow.transforms.extract import Extract
from cohortflow.transforms.harmonise import reported
from cohortflow.transforms.harmonise.births import births_table, counted_births, monthly_births, monthly_table
from cohortflow.transforms.harmonise.breaks import breaks_table
from cohortflow.transforms.harmonise.catalogue import Catalogue, spans
from cohortflow.transforms.harmonise.extension import extend_fertility, extend_mortality
from cohortflow.transforms.harmonise.fertility import fertility_sheets
from cohortflow.transforms.harmonise.mortality import Mortality
from cohortflow.transforms.harmonise.overlaps import OVERLAP_SCHEMA, column, compare
from cohortflow.transforms.harmonise.population import Populations
from cohortflow.transforms.harmonise.releases import current_extracts
from cohortflow.transforms.harmonise.sheets import Sheet, Table, stacked, tabulate

_BySex = Mapping[str, Sequence[Sheet]]


@dataclass(frozen=True)
class Harmonised:
    tables: dict[str, pl.DataFrame]  # named as in schema `store`, without `country`; empty ones are left out
    used: dict[str, frozenset[str]]  # the snapshots that fed each table
    notes: list[str]  # what a steward should know
    overlaps: pl.DataFrame  # how far sources disagree, in OVERLAP_SCHEMA


def harmonise(extracts: Sequence[Extract], settings: DataSettings) -> Harmonised:
    """Harmonise one country's extracts, given in order of delivery.

    This runs before the checks, so bad figures pass through: a negative count stays, and a cut-off year has nulls.
    """
    catalogue = Catalogue(current_extracts(extracts), settings.precedence)
    if not catalogue.providers:
        return Harmonised({}, {}, catalogue.notes, pl.DataFrame(schema=OVERLAP_SCHEMA))
    with np.errstate(all="ignore"):  # absurd figures overflow; such cells become null
        tables, overlaps = _observed(catalogue, settings)
    tables |= {
        "migration": reported.migration_table(catalogue),
        "official_projections": reported.projections_table(catalogue),
        "official_life_tables": reported.life_tables_table(catalogue),
        "official_indicators": reported.indicators_table(catalogue),
    }
    tables = {name: table for name, table in tables.items() if table.frame.height}
    return Harmonised(
        {name: table.frame for name, table in tables.items()},
        {name: table.used for name, table in tables.items()},
        catalogue.notes + _gaps(tables),
        overlaps,
    )


def _observed(catalogue: Catalogue, settings: DataSettings) -> tuple[dict[str, Table], pl.DataFrame]:
    years, months = catalogue.years, monthly_births(catalogue)
    populations = {sex: Populations(catalogue, sex) for sex in (*SEXES, "total")}
    persons = _sexes(catalogue, "population", {sex: one.sheets for sex, one in populations.items()})
    population = tabulate(persons, years)
    breaks = breaks_table(catalogue, population)

    mortalities = {sex: Mortality(catalogue, sex, one, months) for sex, one in populations.items()}
    deaths = _sexes(catalogue, "mortality", {sex: one.sheets for sex, one in mortalities.items()})
    fertility = fertility_sheets(catalogue, mortalities["female"].exposure)
    overlaps = _overlaps(catalogue, persons, deaths, fertility)
    if settings.calibrate:
        censuses = breaks.frame.filter(pl.col("kind") == "census")["year"].to_numpy()
        deaths = {sex: extend_mortality(catalogue, sheets, censuses) for sex, sheets in deaths.items()}
        fertility = extend_fertility(catalogue, fertility, censuses)

    by_source = [{sex: [sheets[place]] for sex, sheets in persons.items()} for place in range(len(catalogue.providers))]
    tables = {
        "population": population,
        "population_by_source": stacked([tabulate(one, years) for one in by_source]),
        "mortality": tabulate(deaths, years),
        "fertility": tabulate({"female": fertility}, years).without("sex", "open_age"),
        "births": births_table(catalogue, fertility),
        "monthly_births": monthly_table(catalogue),
        "breaks": breaks,
    }
    return tables, overlaps


def _sexes(catalogue: Catalogue, table: str, sheets: _BySex) -> _BySex:
    """Women and men if either has figures, and else both together."""
    known: dict[str, Bools] = {sex: np.any([one.main.known_years for one in sheets[sex]], axis=0) for sex in sheets}
    by_sex = known["female"] | known["male"]
    rows_by_sex = any(one.main.present.any() for sex in SEXES for one in sheets[sex])
    if not by_sex.any() and (known["total"].any() or not rows_by_sex):
        return {"total": sheets["total"]}
    if (left_out := known["total"] & ~by_sex).any():
        catalogue.note(f"The {table} of {spans(catalogue.years[left_out])} has no sexes, and is not used.")
    return {sex: sheets[sex] for sex in SEXES}


def _overlaps(catalogue: Catalogue, persons: _BySex, deaths: _BySex, fertility: Sequence[Sheet]) -> pl.DataFrame:
    figures = {("population", sex): column(sheets, "persons") for sex, sheets in persons.items()}
    for name in ("deaths", "exposure"):
        figures |= {(name, sex): column(sheets, name) for sex, sheets in deaths.items()}
    figures["births", "total"] = {name: counted_births(catalogue, name, "total").values for name in catalogue.providers}
    figures["tfr", "female"] = column(fertility, "rate")
    return compare(figures, catalogue.years)


def _gaps(tables: Mapping[str, Table]) -> list[str]:
    """Notes on the years that have events and no rates."""
    notes = []
    for table, events in (("mortality", "deaths"), ("fertility", "births")):
        if table in tables:
            bare = pl.col("rate").is_null().all() & pl.col(events).is_not_null().any()
            years = tables[table].frame.group_by("year").agg(bare).filter("rate")["year"].sort().to_numpy()
            if years.size:
                notes.append(
                    f"The {events} of {spans(years)} have no rates, for want of exposure or January populations."
                )
    return notes
