"""Runs the steps behind a projection in this process, on real files or on made-up frames."""

from functools import cache

import known_rates
import polars as pl
from storable import assert_storable

from cohortflow.settings.root import Settings
from cohortflow.steps.local import as_observed, local_arguments, run_locally
from cohortflow.steps.plans import FIT_PLANNERS, PROJECTION_PLANNERS
from cohortflow.transforms.harmonise.country import harmonise
from cohortflow.transforms.readers.document import Hints
from cohortflow.transforms.reading import read_file

CLASSIC = {
    "mortality_model": "lee_carter_poisson",
    "fertility_model": "lee_fertility",
    "migration_model": "mean_migration",
}


def classic_settings(**settings):
    """Few paths, and the classic models whatever the defaults are."""
    return Settings.model_validate({"paths": 200, "horizon": 20, "projection": CLASSIC} | settings)


@cache
def read_country(folder, country, *patterns):
    """A country's harmonised tables from the real files that match."""
    files = [file for pattern in patterns for file in sorted(folder.glob(pattern))]
    readings = [read_file(file.name, file.read_bytes(), Hints(country=country)) for file in files]
    return harmonise([extract for reading in readings for extract in reading.extracts], Settings().data).tables


def made_up_country(last_population=2011, last_rates=2011):
    """Observed tables of a made-up population from 1990."""
    labels = {"source": pl.lit("user"), "estimated": False}
    rates = {"mortality": known_rates.mortality(), "fertility": known_rates.fertility()}
    population = known_rates.population().filter(pl.col("year") <= last_population)
    tables = {name: table.filter(pl.col("year") <= last_rates) for name, table in rates.items()}
    return {name: table.with_columns(**labels) for name, table in (tables | {"population": population}).items()}


def steps_behind(names, countries, settings):
    """The named steps and all that they need, by name."""
    planned = {step.name: step for plan in FIT_PLANNERS + PROJECTION_PLANNERS for step in plan(countries, settings)}
    steps, waiting = {}, [planned[name].name for name in names]
    while waiting:
        if (name := waiting.pop()) in planned and name not in steps:
            steps[name] = planned[name]
            waiting += [need.step for need in planned[name].needs.values()]
    return steps


def run(names, observed, settings):
    """The results of the named steps and of those behind them, and the reasons for any left out."""
    known = {name: tables for country, own in observed.items() for name, tables in as_observed(country, own).items()}
    results, left_out = run_locally(steps_behind(names, list(observed), settings).values(), known)
    for name in results.keys() - known.keys():
        assert_storable({table: frame for table, frame in results[name].items() if table != "notes"})
    return results, left_out


def arguments_of(name, observed, settings, results):
    """What a step was called with."""
    return local_arguments(steps_behind([name], list(observed), settings)[name], results)


def series(tables, indicator, sex="total", statistic="mean"):
    """One statistic of one projected indicator, by year."""
    rows = tables["projections"].filter(pl.col("indicator") == indicator, pl.col("sex") == sex)
    return dict(rows.select("year", statistic).iter_rows())
