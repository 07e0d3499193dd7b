"""Extracts for the tests of harmonising: of a small made-up population, and of real files."""

from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
from storable import assert_storable

from cohortflow.models.old_ages import Counts, period_life_tables
from cohortflow.settings.data import DataSettings
from cohortflow.transforms.extract import Extract, as_cells
from cohortflow.transforms.harmonise.country import harmonise
from cohortflow.transforms.reading import read_file
from cohortflow.transforms.surfaces import to_surface

AGE, YEAR, VALUE = pl.col("age"), pl.col("year"), pl.col("value")
YEARS = range(2000, 2004)
SEXES = ("female", "male")

# A stationary population whose hazard is Kannisto's, with a floor.
_AGES = np.arange(111)
HAZARD = 5e-4 + 1 / (1 + np.exp(2.1 - 0.125 * (_AGES + 0.5 - 85)))
PERSONS = 50_000 * np.exp(HAZARD / 2 - np.cumsum(HAZARD))
FERTILITY = 0.13 * np.exp(-(((_AGES + 0.5 - 30) / 5) ** 2) / 2)
_SCHEDULES = {
    "population": PERSONS,
    "exposure": PERSONS,
    "deaths": PERSONS * HAZARD,
    "death_rate": HAZARD,
    "fertility_rate": FERTILITY,
    "fertility_exposure": PERSONS,
    "births": PERSONS * FERTILITY,
}


def extract(dataset, rows, provider="user", table=None, released=None, traits=(), country="DEMO1"):
    """Its snapshot is named `provider table`."""
    table = table or dataset
    cells = as_cells(pl.DataFrame(rows))
    return Extract(provider, table, country, dataset, released, cells, frozenset(traits), f"{provider} {table}")


def made_up(dataset, provider="user", *, years=YEARS, ages=None, sexes=None, times=1.0, **options):
    of_mothers = dataset in ("births", "fertility_rate", "fertility_exposure")
    ages = ages or (range(15, 50) if of_mothers else range(111))
    sexes = sexes or (["total" if dataset == "births" else "female"] if of_mothers else SEXES)
    keys = [(sex, year, age) for sex in sexes for year in years for age in ages]
    rows = pl.DataFrame(keys, schema=["sex", "year", "age"], orient="row")
    rows = rows.with_columns(open_age=AGE == 110, value=times * _SCHEDULES[dataset][rows["age"].to_numpy()])
    return extract(dataset, rows, provider, **options)


def edited(source, edit):
    return replace(source, cells=as_cells(edit(source.cells)))


def until(extracts, year):
    """As if released when `year` had just ended."""
    return [replace(one, cells=one.cells.filter(year + (one.dataset == "population") >= YEAR)) for one in extracts]


def grouped(source, open_age=None, span=1):
    """Counts with an open group, and below it in groups of `span` ages (infants apart)."""
    first = (
        pl.when((open_age or 999) <= AGE)
        .then(open_age)
        .when(span > AGE)
        .then(AGE.clip(0, 1))
        .otherwise(AGE // span * span)
    )
    cells = source.cells.filter(~pl.col("is_sum")).group_by("sex", "year", "old_territory", first.alias("first"))
    cells = (
        cells.agg(VALUE.sum(), age_span=pl.len())
        .rename({"first": "age"})
        .with_columns(open_age=(open_age or 999) == AGE)
    )
    return replace(
        source, cells=as_cells(cells.with_columns(age_span=pl.when("open_age").then(1).otherwise("age_span")))
    )


def run(*extracts, **settings):
    result = harmonise(extracts, DataSettings(**settings))
    assert_storable(result.tables)
    return result


def column(table, name, **where):
    return table.filter(**where)[name].to_numpy() if where else table[name].to_numpy()


def life_expectancy(mortality, sex, first, last=None):
    """At birth, from the pooled deaths and exposures of a period."""
    rows = mortality.filter(YEAR.is_between(first, last or first), sex=sex)
    counts = Counts(*(to_surface(rows, name).values.sum(axis=1, keepdims=True) for name in ("deaths", "exposure")))
    return expectancy_at_birth(counts, sex)


def expectancy_at_birth(counts, sex):
    return period_life_tables(np.array([2000]), {sex: counts}, {sex: np.array([110])})[sex].life_expectancy[0, 0]


@cache
def _read(path):
    return [replace(one, snapshot=path.name) for one in read_file(path.name, path.read_bytes()).extracts]


def real(folder, country, *patterns):
    paths = [path for pattern in patterns for path in sorted(folder.glob(pattern))]
    return [one for path in paths if path.is_file() for one in _read(path) if one.country == country]
