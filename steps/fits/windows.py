"""The part of a country's observed rates that a model is fitted to."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from cohortflow.common.errors import MissingInputError
from cohortflow.models.errors import TooLittleDataError
from cohortflow.models.fertility_schedule import CORE_AGES, complete_years
from cohortflow.models.surface import Surface
from cohortflow.settings.section import Span
from cohortflow.transforms.surfaces import to_surface

DEFAULT_YEARS = 50
EVERY_YEAR = (0, 9999)  # as a window, in place of the last DEFAULT_YEARS
DEFAULT_MORTALITY_AGES = (0, 100)


@dataclass(frozen=True)
class MortalityWindow:
    """One sex's observations on one grid. Deaths and exposure are NaN where only rates are known."""

    deaths: Surface
    exposure: Surface
    rates: Surface
    open_age: bool  # whether the last age stands for all above it too


def mortality_window(
    mortality: pl.DataFrame, sex: str, years: Span | None = None, ages: Span | None = None, what: str = "death rates"
) -> MortalityWindow:
    """The cells in the given years and ages; by default the last 50 years with data, and ages 0 to 100.

    An open group counts as an age only if it is the same group in every year. `what` names the rows in a message.
    """
    rows = _within(of_sex(mortality, sex), years, ages or DEFAULT_MORTALITY_AGES, f"{sex} {what}")
    open_ages = rows.filter("open_age")["age"].unique()
    is_open = len(open_ages) == 1 and rows.filter(pl.col("age") >= open_ages[0])["open_age"].all()
    if not is_open:
        rows = rows.filter(~pl.col("open_age"))
    deaths, exposure, rates = (to_surface(rows, column) for column in ("deaths", "exposure", "rate"))
    return MortalityWindow(deaths, exposure, rates, is_open)


def fertility_window(fertility: pl.DataFrame, years: Span | None = None, ages: Span | None = None) -> Surface:
    """The rates in the given years and ages; by default the last 50 years with data, and all ages."""
    return to_surface(_within(fertility, years, ages, "fertility rates"), "rate")


def schedules_window(fertility: pl.DataFrame, years: Span | None = None, ages: Span | None = None) -> Surface:
    """As `fertility_window`, but only the years with a whole schedule have rates, and they have one at every age."""
    try:
        rates = complete_years(fertility_window(fertility, years), ages or CORE_AGES).window(ages=ages)
    except TooLittleDataError as error:
        raise MissingInputError(f"{error}") from None
    if rates.ages.size == 0:
        raise MissingInputError("There are no fertility rates at the ages set under [fertility].")
    return rates


def of_sex(mortality: pl.DataFrame, sex: str) -> pl.DataFrame:
    """One sex's rows. For `total`, the sexes are added in the cells that both have."""
    rows = mortality.filter(pl.col("sex") == sex).select("year", "age", "open_age", "deaths", "exposure", "rate")
    if sex == "total":
        female, male = (mortality.filter(pl.col("sex") == one) for one in ("female", "male"))
        deaths, exposure = (pl.col(name) + pl.col(f"{name}_right") for name in ("deaths", "exposure"))
        both = female.join(male, on=["year", "age", "open_age"]).select(
            "year", "age", "open_age", deaths, exposure, rate=pl.when(exposure > 0).then(deaths / exposure)
        )
        return pl.concat([rows, both.join(rows, on="year", how="anti")], how="vertical_relaxed").sort("year", "age")
    if rows.is_empty() and (mortality["sex"] == "total").any():
        raise MissingInputError('The death rates are not by sex. To fit them, set sexes = ["total"] under [mortality].')
    return rows


def _within(rows: pl.DataFrame, years: Span | None, ages: Span | None, what: str) -> pl.DataFrame:
    rated = pl.col("rate").is_not_null()
    for column, span in (("year", years), ("age", ages)):
        if span and span != EVERY_YEAR and rows.height:
            rows = rows.filter(pl.col(column).is_between(*span))
            what += f" in the {column}s {span[0]}-{span[1]}"
    rows = rows.filter(rated.any().over("year"))
    if rows.is_empty():
        raise MissingInputError(f"There are no {what}.")
    if years is None:
        rows = rows.filter(pl.col("year") > pl.col("year").max() - DEFAULT_YEARS)
    return rows.filter(rated.any().over("age"))


def gap_notes(values: Surface) -> list[str]:
    """A sentence on the cells that are missing, if any are."""
    missing = int(np.isnan(values.values).sum())
    return [f"{missing} of {values.values.size} cells have no rate."] if missing else []
