"""Births by year and the child's sex, and by month."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from cohortflow.models.age_groups import every_age
from cohortflow.models.old_ages import AGES
from cohortflow.models.surface import SEXES
from cohortflow.transforms.extract import Provider
from cohortflow.transforms.harmonise.catalogue import Catalogue
from cohortflow.transforms.harmonise.fertility import PEAK_AGES
from cohortflow.transforms.harmonise.layers import Layer, first_known
from cohortflow.transforms.harmonise.sheets import Sheet, Table, tabulate
from cohortflow.transforms.harmonise.views import all_ages, by_month

_MONTHS = slice(1, 13)


def monthly_births(catalogue: Catalogue) -> Layer:
    """Births on the rows 1 to 12, in the years that have all twelve months."""
    return first_known([_full_years(catalogue, provider, "total") for provider in catalogue.providers])


def monthly_table(catalogue: Catalogue) -> Table:
    months = {name: catalogue.layer(name, "monthly_births", "total", by_month) for name in catalogue.providers}
    full = [_sheet(name, _full_years(catalogue, name, "total")) for name in months]
    frame, used = tabulate({"total": full + [_sheet(*pair) for pair in months.items()]}, catalogue.years)
    if frame.is_empty():
        return Table(frame, used)
    return Table(frame.drop_nulls("births").select("year", pl.col("age").alias("month"), "births", "source"), used)


def counted_births(catalogue: Catalogue, provider: Provider, sex: str) -> Layer:
    """A year's births on row 0: as counted for the year, by the mother's age, or by month."""
    return catalogue.layer(provider, "births", sex, all_ages).otherwise(_summed(_full_years(catalogue, provider, sex)))


def births_table(catalogue: Catalogue, fertility: Sequence[Sheet]) -> Table:
    """Counts by sex come first, then counts of both together, and last fertility rates times exposure."""
    by_sex: dict[str, list[Sheet]] = {sex: [] for sex in (*SEXES, "total")}
    taken = np.zeros(catalogue.years.size, bool)
    for provider in catalogue.providers:
        girls, boys = (counted_births(catalogue, provider, sex) for sex in SEXES)
        both = girls.known_years & boys.known_years
        for sex, layer in zip(SEXES, (girls, boys), strict=True):
            by_sex[sex].append(_sheet(provider, layer.during(both)))
        taken |= both
    totals = [(provider, counted_births(catalogue, provider, "total")) for provider in catalogue.providers]
    for sheet in fertility:
        whole = every_age(sheet.main.present[PEAK_AGES])
        implied = _summed(replace(sheet.main, values=sheet.columns["births"]).during(whole))
        totals.append((sheet.provider, replace(implied, estimated=implied.present)))
    by_sex["total"] = [_sheet(provider, layer.during(~taken)) for provider, layer in totals]
    frame, used = tabulate(by_sex, catalogue.years)
    return Table(frame if frame.is_empty() else frame.drop("age", "open_age").drop_nulls("births"), used)


def _sheet(provider: Provider, births: Layer) -> Sheet:
    return Sheet(provider, births, {"births": births.values})


def _full_years(catalogue: Catalogue, provider: Provider, sex: str) -> Layer:
    months = catalogue.layer(provider, "monthly_births", sex, by_month)
    return months.during(every_age(np.isfinite(months.values[_MONTHS])))


def _summed(layer: Layer) -> Layer:
    total = np.where(layer.present, layer.values, 0).sum(axis=0)
    return layer.derived(np.where((AGES[:, None] == 0) & layer.known_years, total, np.nan))
