"""Draws the images of examples/microsimulations.md. Give a home with Danish data to draw the national one too."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from PIL import Image

from cohortflow import estimate_rates, simulate, take_censuses
from cohortflow.settings.root import read_toml

DOCS = Path(__file__).parent
BLUE, ORANGE, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#333333"  # Okabe and Ito's
Tables = dict[str, pl.DataFrame]


def example(name: str, /, **changes: Any) -> dict[str, Any]:
    return read_toml(DOCS.parent / "examples" / f"{name}.toml") | changes


def panels(*titles: str, x: tuple[str, ...]) -> tuple[Figure, Any]:
    figure, axes = plt.subplots(1, len(titles), figsize=(11, 3.7), layout="constrained")
    for axis, title, label in zip(axes, titles, x, strict=True):
        axis.set_title(title, loc="left", fontsize=10.5)
        axis.set_xlabel(label)
        axis.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save(figure: Figure, name: str) -> None:
    path = DOCS / "images" / f"microsimulation-{name}.png"
    figure.savefig(path, dpi=100)
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def paths(axis: Axes, tables: Tables, indicator: str) -> None:
    """Each replicate, their mean and the equations."""
    runs = tables["simulations"].filter(indicator=indicator, subgroup="all")
    for number, run in enumerate(runs.partition_by("replicate")):
        axis.plot(run["year"], run["value"], color="#9CC7E0", lw=0.6, label=None if number else "replicates")
    mean = runs.group_by("year").agg(pl.col("value").mean()).sort("year")
    axis.plot(mean["year"], mean["value"], color=BLUE, lw=2.5, label="their mean")
    solution = tables["simulation_equations"].filter(indicator=indicator, subgroup="all")
    axis.plot(solution["year"], solution["value"], "--", color=ORANGE, label="equations")


def cohort_effect() -> None:
    tables = simulate(example("cohort_effect"))
    titles = ("Births per person-year at ages 20 to 39", "Life expectancy at birth, years")
    figure, (fertility, expectancy) = panels(*titles, x=("Year", "Year of birth"))
    paths(fertility, tables, "aggregate_fertility")
    paths(expectancy, tables, "cohort_life_expectancy")
    fertility.set_ylim(0)
    fertility.legend(frameon=False, loc="lower right")
    save(figure, "cohort-effect")


def marriage() -> None:
    with tempfile.TemporaryDirectory() as folder:
        tables = simulate(example("marriage", replicates=1), histories=Path(folder) / "lives.parquet")
        censuses = take_censuses(pl.read_parquet(Path(folder) / "lives.parquet"), range(0, 41, 8))
    titles = ("Share married", "Deaths per person-year", "Rates estimated from six censuses")
    figure, (share, mortality, rates) = panels(*titles, x=("Age",) * 3)
    for table, style in (("simulation_ages", "."), ("simulation_equation_ages", "-")):
        ages = tables[table].filter(pl.col("age") < 100)
        married, everyone = ages.filter(subgroup="married"), ages.filter(subgroup="all")
        label = "simulated" if style == "." else "equations"
        share.plot(everyone["age"], married["persons"] / everyone["persons"], style, color=BLUE, label=label)
        for group, colour in (("not_married", ORANGE), ("married", BLUE), ("all", GREY)):
            own, label = ages.filter(subgroup=group), group.replace("_", " ") if style == "-" else None
            mortality.semilogy(
                own["age"] + 0.5, own["deaths"] / own["exposure"], style, color=colour, ms=3, label=label
            )
    share.yaxis.set_major_formatter(PercentFormatter(1))
    given, age = example("marriage"), np.arange(60, 101, 4)
    laws = {(law["group"], law.get("to", "dead")): law for law in given["deaths"] + given["changes"]}
    fits = estimate_rates(censuses, list(laws)).iter_rows(named=True)
    for (pair, law), fit, colour, mark in zip(laws.items(), fits, (ORANGE, BLUE, GREEN, GREY), "os^x", strict=True):
        rates.semilogy(age, law["level"] * np.exp(law["slope"] * age), color=colour, lw=1)
        label = " to ".join(pair).replace("_", " ")
        rates.semilogy(age, fit["level"] * np.exp(fit["slope"] * age), mark, color=colour, ms=4, label=label)
    rates.set_ylim(top=2)
    for axis in (share, mortality, rates):
        axis.legend(frameon=False, fontsize=8.5)
    save(figure, "marriage")


def pension_fund() -> None:
    sizes, splits = [100, 1000, 10_000, 100_000], []
    for size in sizes:
        tables = simulate(example("pension_fund", population=[{"group": "pensioners", "size": size, "age": 65}]))
        splits.append(tables["simulation_variance"].filter(indicator="population", subgroup="all"))
    titles = ("Standard deviation of the survivors to 85, as a share of the fund", "Systematic share of the variance")
    figure, (spread, share) = panels(*titles, x=("Pensioners at 65",) * 2)
    found, curve = pl.concat(splits), np.geomspace(50, 200_000)
    at_85 = found.filter(year=20)
    for part, colour, style in (("idiosyncratic", ORANGE, "s-"), ("systematic", BLUE, "o-")):
        spread.semilogx(sizes, at_85[part].sqrt() / at_85["founders"], style, color=colour, label=part)
    for year, colour, mark in ((20, BLUE, "o"), (10, ORANGE, "s"), (5, GREEN, "^")):
        own = found.filter(year=year)
        share.semilogx(curve, curve / (curve + own.filter(founders=1000)["break_even_size"][0]), color=colour, lw=1)
        simulated = own["systematic"] / (own["systematic"] + own["idiosyncratic"])
        share.plot(sizes, simulated, mark, color=colour, label=f"survivors to {65 + year}")
    for axis in (spread, share):
        axis.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axis.legend(frameon=False)
    save(figure, "pension-fund")


def national(home: str) -> None:
    tables = simulate(example("national"), home=home)
    titles = ("Men (left) and women (right)", "Aged 65+ per person aged 20 to 64", "Life expectancy at birth, years")
    figure, (pyramid, dependency, expectancy) = panels(*titles, x=("Persons in one replicate", "Year", "Year of birth"))
    ages = tables["simulation_ages"].filter(replicate=1)
    first, last = ages["year"].min(), ages["year"].max()
    for sex, side in (("male", -1), ("female", 1)):
        start, end = (ages.filter(subgroup=sex, year=year) for year in (first, last))
        pyramid.barh(start["age"], side * start["persons"], 1, color="#9CC7E0", label=first if side > 0 else None)
        pyramid.step(side * end["persons"], end["age"], color=GREY, lw=0.9, label=last if side > 0 else None)
    pyramid.xaxis.set_major_formatter(lambda value, _: f"{abs(value):.0f}")
    pyramid.set(ylabel="Age", ylim=(0, 125))
    pyramid.legend(frameon=False, loc="upper right", ncols=2)
    paths(dependency, tables, "old_age_dependency")
    paths(expectancy, tables, "cohort_life_expectancy")
    dependency.legend(frameon=False)
    save(figure, "national")


if __name__ == "__main__":
    cohort_effect()
    marriage()
    pension_fund()
    if sys.argv[1:]:
        national(sys.argv[1])
