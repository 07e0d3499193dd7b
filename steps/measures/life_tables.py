"""Period life tables of each observed year."""

import numpy as np
import polars as pl

from cohortflow.common.errors import MissingInputError
from cohortflow.models.disparity import disparity_measures
from cohortflow.models.life_table import LifeTable
from cohortflow.models.old_ages import AGES, OPEN_AGE, Counts, period_life_tables, stationary_counts
from cohortflow.models.surface import Floats, Ints, Surface
from cohortflow.steps.measures.grids import RADIX, on_grid
from cohortflow.steps.measures.indicators import indicator_rows
from cohortflow.steps.step import Tables
from cohortflow.transforms.surfaces import to_frame

_EXPECTANCIES = {"life_expectancy": 0, "life_expectancy_65": 65, "life_expectancy_67": 67}


def life_tables(mortality: pl.DataFrame) -> Tables:
    """`life_tables` and their `indicators`, for each sex and year that has a rate at every age up to the old ones."""
    rows = mortality.filter(pl.col("age") <= OPEN_AGE, ~pl.col("open_age") | (pl.col("age") == OPEN_AGE))
    tables, indicators = [], []
    for (first_age, sexes), years in _alike_years(rows).items():
        counts = {sex: _counts(rows.filter(pl.col("sex") == sex), years) for sex in sexes}
        for sex, table in period_life_tables(counts, first_age).items():
            tables.append(_table_rows(table, sex, AGES[first_age:], years))
            indicators.append(indicator_rows(sex, years, _measures(table, first_age)))
    if not any(table.height for table in tables):
        raise MissingInputError("no year has death rates at consecutive single ages that reach 74 or more")
    return {
        "life_tables": pl.concat(tables).sort("sex", "year", "age"),
        "indicators": pl.concat(indicators).sort("indicator", "sex", "year"),
    }


def _alike_years(rows: pl.DataFrame) -> dict[tuple[int, tuple[str, ...]], Ints]:
    """The years with rates, by their first age and their sexes. Tables that start at 80 or later are left out."""
    known = rows.filter(pl.col("rate").is_not_null()).group_by("year", "sex").agg(pl.col("age").min())
    by_year = known.group_by("year").agg(pl.col("age").min(), pl.col("sex").sort()).filter(pl.col("age") < 80)
    groups: dict[tuple[int, tuple[str, ...]], list[int]] = {}
    for year, first_age, sexes in by_year.sort("year").iter_rows():
        groups.setdefault((first_age, tuple(sexes)), []).append(year)
    return {key: np.array(years) for key, years in groups.items()}


def _counts(rows: pl.DataFrame, years: Ints) -> Counts:
    deaths, exposure, rates = (on_grid(rows, column, years) for column in ("deaths", "exposure", "rate"))
    counted = (np.isfinite(deaths + exposure) | np.isnan(rates)).all(axis=0)
    stand_in = stationary_counts(rates)
    return Counts(np.where(counted, deaths, stand_in.deaths), np.where(counted, exposure, stand_in.exposure))


def _table_rows(table: LifeTable, sex: str, ages: Ints, years: Ints) -> pl.DataFrame:
    columns = {
        "mx": table.mx,
        "qx": table.qx,
        "ax": table.ax,
        "survivors": RADIX * table.survivors,
        "deaths": RADIX * table.deaths,
        "person_years": RADIX * table.person_years,
        "person_years_above": RADIX * table.survivors * table.life_expectancy,
        "life_expectancy": table.life_expectancy,
    }
    whole = np.isfinite(table.life_expectancy[0])
    frame = to_frame(**{name: Surface(ages, years[whole], values[:, whole]) for name, values in columns.items()})
    return frame.select(
        pl.lit(sex).alias("sex"), "year", "age", (pl.col("age") == OPEN_AGE).alias("open_age"), *columns
    )


def _measures(table: LifeTable, first_age: int) -> dict[str, Floats]:
    expectancy = np.where(np.isfinite(table.life_expectancy[0]), table.life_expectancy, np.nan)
    measures = {name: expectancy[age - first_age] for name, age in _EXPECTANCIES.items() if age >= first_age}
    return measures | disparity_measures(table) if first_age == 0 else measures
