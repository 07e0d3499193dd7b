"""One country's observed tables from all that was ever received for it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from cohortflow.models.surface import SEXES
from cohortflow.settings.data import DataSettings
from cohortflow.transforms.extract import Extract
from cohortflow.transforms.harmonise.catalogue import Catalogue
from cohortflow.transforms.harmonise.releases import current_extracts
from cohortflow.transforms.harmonise.sheets import Sheet, Table, tabulate

OVERLAP_SCHEMA = pl.Schema(
    {
        "dataset": pl.String,  # population, deaths, exposure, births or tfr
        "sex": pl.String,
        "year": pl.Int32,
        "source": pl.String,  # the one that takes precedence
        "other_source": pl.String,
        "value": pl.Float64,  # its total over the ages that both have
        "other_value": pl.Float64,
        "difference": pl.Float64,  # other_value / value - 1
    }
)


@dataclass(frozen=True)
class Harmonised:
    tables: dict[str, pl.DataFrame]  # named as in schema `store`, without `country`; empty ones are left out
    used: dict[str, frozenset[str]]  # the snapshots that fed each table
    notes: list[str]  # what a steward should know
    overlaps: pl.DataFrame  # how far sources disagree, in OVERLAP_SCHEMA


def harmonise(extracts: Sequence[Extract], settings: DataSettings) -> Harmonised:
    """Harmonise one country's extracts, given in order of delivery."""
    c = Catalogue(current_extracts(extracts), settings.precedence)

    def rates(p, sex, count, exposure, rate):  # type: ignore[no-untyped-def]
        d, e, m = (
            c.layer(p, count, "total" if count == "births" else sex),
            c.layer(p, exposure, sex),
            c.layer(p, rate, sex),
        )
        with np.errstate(all="ignore"):
            own = np.where(e.values > 0, d.values / e.values, np.nan)
        value = np.where(np.isfinite(m.values) & ((count == "births") | np.isnan(own)), m.values, own)
        ages = np.where(d.wide, -1, np.maximum(d.group, m.group))
        main = replace(d, values=value, group=np.where(m.wide, -1, ages), origins=d.origins | e.origins | m.origins)
        if count == "births":
            main = replace(main, group=np.where(np.isfinite(value), 0, -1))
        return Sheet(p, main, {count: d.values, "exposure": e.values, "rate": value})

    tables = {}
    if c.providers:
        stocks = {s: [(p, c.layer(p, "population", s)) for p in c.providers] for s in SEXES}
        tables["population"] = tabulate(
            {s: [Sheet(p, x, {"persons": x.values}) for p, x in stocks[s]] for s in SEXES}, c.years
        )
        tables["mortality"] = tabulate(
            {s: [rates(p, s, "deaths", "exposure", "death_rate") for p in c.providers] for s in SEXES}, c.years
        )  # type: ignore[no-untyped-call]
        f = tabulate(
            {"female": [rates(p, "female", "births", "fertility_exposure", "fertility_rate") for p in c.providers]},
            c.years,
        )  # type: ignore[no-untyped-call]
        tables["fertility"] = Table(f.frame.drop("sex", "open_age", strict=False), f.used)
    tables = {name: table for name, table in tables.items() if table.frame.height}
    return Harmonised(
        {name: table.frame for name, table in tables.items()},
        {name: table.used for name, table in tables.items()},
        c.notes,
        pl.DataFrame(schema=OVERLAP_SCHEMA),
    )
