"""The worked examples on real files. Run as a script, it prints the tables of docs/examples/."""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
from projecting import arguments_of, classic_settings, read_country, run, series

from cohortflow.settings.root import Settings, load_settings
from cohortflow.steps.projection.assemble import assemble

EXAMPLES = Path(__file__).parents[2] / "examples"
FILES = {
    "DNK": ("hmd/DNK/[DEP]*", "hfd/2024/*", "dst/FRDK118*"),
    "DEUTW": ("hmd/DEUTW/*", "hfd/2024/*"),
    "DEUTNP": ("hmd/DEUTNP/*", "hfd/2024/*", "destatis/12411-0006*", "destatis/12613*", "destatis/12421*"),
}
# Myšičková's 5% quantile, mean and 95% quantile, in millions at the end of the year.
PAPER = {
    2010: (82.01, 82.53, 83.04),
    2025: (79.94, 81.05, 82.17),
    2040: (74.81, 76.55, 78.26),
    2055: (67.10, 69.51, 71.95),
    2070: (60.81, 63.83, 66.90),
}


def observed(folder, *countries):
    return {country: read_country(folder, country, *FILES[country]) for country in countries}


@cache
def germany(folder):
    """The example's tables, and its total population in millions on each path if TFR had no memory, by year."""
    name, data = "project mysickova DEUTNP", observed(folder, "DEUTNP", "DEUTW")
    settings = load_settings(EXAMPLES / "germany_2070.toml")
    results, _ = run([name], data, settings)
    simulation, _ = assemble(**arguments_of(name, data, settings, results))
    random = np.random.default_rng(0)
    dealt_anew = simulation.assumptions.fertility.changed(lambda _, rates: rates[:, random.permutation(settings.paths)])
    forgetful = replace(simulation, assumptions=replace(simulation.assumptions, fertility=dealt_anew))
    return results[name], {year.year: year.change.end.sum(axis=(0, 1)) / 1e6 for year in forgetful.years()}


@cache
def denmark(folder):
    """The tables of the principal scenario and of each variant, by name."""
    settings = load_settings(EXAMPLES / "denmark_2060.toml")
    names = settings.of("DNK").scenarios["principal"].with_variants("principal")
    results, _ = run([f"project {name} DNK" for name in names], observed(folder, "DNK"), settings)
    return {name: results[f"project {name} DNK"] for name in names}


@cache
def denmark_from_2010(folder):
    """The projections beside what then happened, in the column `value`."""
    names, settings = ["project from_2010 DNK", "accounts DNK"], load_settings(EXAMPLES / "denmark_from_2010.toml")
    results, _ = run(names, observed(folder, "DNK"), settings)
    happened = pl.concat(results[step]["indicators"] for step in ("accounts DNK", "life_tables DNK"))
    return results[names[0]]["projections"].join(happened, on=["indicator", "sex", "year"])


def beside_official(folder, country, settings):
    """The baseline's total population, with the statistical office's in `persons` and our mean `migrants`."""
    name, data = f"project baseline {country}", observed(folder, country)
    official = data[country]["official_projections"].group_by("year").agg(pl.col("persons").sum())
    ours = run([name], data, settings)[0][name]["projections"].filter(sex="total")
    moved = ours.filter(indicator="net_migration").select("year", migrants="mean")
    return ours.filter(indicator="population").join(official, on="year").join(moved, on="year", how="left").sort("year")


def print_table(header, rows):
    print("", f"| {' | '.join(header)} |", "|---" * len(header) + "|", sep="\n")
    for row in rows:
        print(f"| {' | '.join(f'{cell:.2f}' if isinstance(cell, float) else str(cell) for cell in row)} |")


def print_germany(folder):
    tables, forgetful = germany(folder)
    low, mean, median, high = (series(tables, "population", statistic=name) for name in ("p05", "mean", "p50", "p95"))
    rows = []
    for year, paper in PAPER.items():
        ours = [by_year[year + 1] / 1e6 for by_year in (low, mean, high, median)]
        rows.append([year, *paper, *ours, f"{ours[1] / paper[1] - 1:+.1%}"])
    print_table(["end of", "paper 5%", "mean", "95%", "ours 5%", "mean", "95%", "median", "means differ by"], rows)
    print_table(
        ["end of", "5%", "mean", "95%"],
        [[t, np.quantile(forgetful[t], 0.05), forgetful[t].mean(), np.quantile(forgetful[t], 0.95)] for t in PAPER],
    )


def print_denmark(folder):
    shown = (("population", 1e6), ("tfr", 1), ("life_expectancy", 1), ("old_age_dependency", 1))
    print_table(
        ["scenario", "population, millions", "TFR", "life expectancy", "old-age dependency"],
        [[f"`{name}`", *(series(own, i)[2060] / unit for i, unit in shown)] for name, own in denmark(folder).items()],
    )
    rows = []
    for indicator, sex, unit in (
        ("population", "total", 1e6),
        ("births", "total", 1e3),
        ("deaths", "total", 1e3),
        ("net_migration", "total", 1e3),
        ("tfr", "total", 1),
        ("life_expectancy", "female", 1),
        ("life_expectancy", "male", 1),
        ("old_age_dependency", "total", 0.01),
    ):
        own = denmark_from_2010(folder).filter(indicator=indicator, sex=sex, year=2020)
        value, mean, low, high = (own[column].item() / unit for column in ("value", "mean", "p025", "p975"))
        rows.append([f"`{indicator}`", sex, value, mean, f"{low:.2f} to {high:.2f}", f"{mean / value - 1:+.1%}"])
    print_table(["indicator", "sex", "happened", "mean", "95% interval", "error"], rows)


def print_official(folder, country, years):
    rows = []
    for models, settings in (("default", Settings()), ("classic", classic_settings(paths=5000, horizon=50))):
        both = beside_official(folder, country, settings).filter(pl.col("year").is_in(years))
        for year, official, mean, low, high, moved in both[
            "year", "persons", "mean", "p10", "p90", "migrants"
        ].iter_rows():
            interval = f"{low / 1e6:.2f} to {high / 1e6:.2f}"
            rows.append(
                [
                    models,
                    year,
                    official / 1e6,
                    mean / 1e6,
                    interval,
                    f"{mean / official - 1:+.1%}",
                    f"{round(moved, -3):,.0f}",
                ]
            )
    print_table(
        ["models", "1 January", "official", "our mean", "80% interval", "difference", "our net migration"], rows
    )


if __name__ == "__main__":
    real_data = Path(os.environ["COHORTFLOW_REAL_DATA"])
    print_germany(real_data)
    print_denmark(real_data)
    print_official(real_data, "DNK", [2030, 2060])
    print_official(real_data, "DEUTNP", [2030, 2050, 2070])
