"""Events equal rate times exposure, where one provider gives all three."""

from dataclasses import replace

import polars as pl

from cohortflow.expectations.check import NO_CELLS, Check, ratio
from cohortflow.expectations.evidence import Evidence

_RATE_AND_EXPOSURE = {"births": ("fertility_rate", "fertility_exposure"), "deaths": ("death_rate", "exposure")}


def _single_ages(evidence: Evidence, dataset: str, keys: list[str]) -> pl.DataFrame:
    cells = evidence.figures(dataset).filter(
        ~pl.col("is_sum"), ~pl.col("open_age"), pl.col("age") < 95, age_span=1, year_span=1
    )
    by_cell = cells.drop_nulls("value").group_by("source", "released", *keys)
    return by_cell.agg(pl.col("value").sum())  # births may be given by the child's sex


def _with_product(evidence: Evidence, dataset: str) -> pl.DataFrame:
    rate, exposure = _RATE_AND_EXPOSURE[dataset]
    keys = ["provider", "year", "age", *(["sex"] if dataset == "deaths" else [])]
    rates = _single_ages(evidence, rate, keys)
    if rates.is_empty():
        return NO_CELLS
    return (
        _single_ages(evidence, dataset, keys)
        .join(rates, keys, suffix="_of_rate")
        .join(_single_ages(evidence, exposure, keys), keys, suffix="_of_exposure")
        .with_columns(product=pl.col("value_of_rate") * pl.col("value_of_exposure"))
    )


def _by_year(evidence: Evidence, dataset: str) -> pl.DataFrame:
    cells = evidence.once(_with_product, dataset)
    if cells.is_empty():
        return NO_CELLS
    years = cells.group_by("year", "^(sex|source.*)$").agg(pl.col("value", "product").sum())
    return years.with_columns(measure=ratio(pl.col("value"), pl.col("product"), 20))


def _by_age(evidence: Evidence, dataset: str) -> pl.DataFrame:
    cells = evidence.once(_with_product, dataset)
    if cells.is_empty():
        return NO_CELLS
    one_release = [pl.col("released").eq_missing(pl.col(f"released_of_{other}")) for other in ("rate", "exposure")]
    allowance = 50 + 0.001 * pl.col("value_of_exposure")  # rates are printed to five decimals
    return cells.filter(*one_release).with_columns(measure=ratio(pl.col("value"), pl.col("product"), allowance))


EVENTS_MATCH_RATES = Check(
    name="expect_events_to_equal_rate_times_exposure",
    datasets=tuple(_RATE_AND_EXPOSURE),
    severity="blocking",
    measure=_by_year,
    quantity="A year's births or deaths over the sum of rate times exposure",
    low=1 / 1.3,
    high=1.3,
    reason="They are equal within a release. Between releases, a census has moved them 5% apart.",
    finding="has {value:,.0f} where {source_of_rate} times {source_of_exposure} gives {product:,.0f}",
    mend="Check the units of the three tables.",
)

EVENTS_MATCH_RATES_CLOSELY = replace(
    EVENTS_MATCH_RATES,
    name="expect_events_and_rates_to_be_of_one_release",
    severity="warning",
    low=0.98,
    high=1.02,
    reason="Rounding explains 0.1%, and routine revisions 1%.",
    mend="Fetch the newest release of all three tables.",
)

EVENTS_MATCH_RATES_BY_AGE = replace(
    EVENTS_MATCH_RATES_CLOSELY,
    name="expect_events_to_equal_rate_times_exposure_by_age",
    measure=_by_age,
    quantity="Births or deaths at each age over rate times exposure, where all are of one date",
    reason="Within a release only rounding separates them.",
    mend="One of the three figures is wrong: correct it, or fetch the files again.",
)
