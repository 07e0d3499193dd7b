"""Events equal rate times exposure, where one provider gives all three."""

from dataclasses import replace

import polars as pl

from cohortflow.expectations.check import Check, ratio
from cohortflow.expectations.evidence import Evidence

_RATE_AND_EXPOSURE = {"births": ("fertility_rate", "fertility_exposure"), "deaths": ("death_rate", "exposure")}


def _single_ages(evidence: Evidence, dataset: str, name: str, keys: list[str]) -> pl.DataFrame:
    cells = evidence.figures(dataset).filter(
        ~pl.col("is_sum"), ~pl.col("open_age"), pl.col("age") < 95, age_span=1, year_span=1
    )
    cells = cells.drop_nulls("value").with_columns(provider=pl.col("table").str.split(" ").list.first())
    totals = cells.group_by("file", *keys).agg(pl.col("source").first(), pl.col("value").sum().alias(name))
    return totals.drop("file")


def _events_against_product(evidence: Evidence, dataset: str) -> pl.DataFrame:
    rate, exposure = _RATE_AND_EXPOSURE[dataset]
    if not (evidence.extracts(rate) and evidence.extracts(exposure)):
        return pl.DataFrame(schema={"measure": pl.Float64})
    year = ["provider", "year", *(["sex"] if dataset == "deaths" else [])]
    keys = [*year, "age"]
    cells = (
        _single_ages(evidence, dataset, "events", keys)
        .join(_single_ages(evidence, rate, "rate", keys), keys, suffix="_of_rate")
        .join(_single_ages(evidence, exposure, "exposure", keys), keys, suffix="_of_exposure")
    )
    years = cells.group_by(*year, "source", "source_of_rate", "source_of_exposure").agg(
        pl.col("events").sum(), product=(pl.col("rate") * pl.col("exposure")).sum()
    )
    return years.with_columns(measure=ratio(pl.col("events"), pl.col("product"), 20))


EVENTS_MATCH_RATES = Check(
    name="expect_events_to_equal_rate_times_exposure",
    datasets=tuple(_RATE_AND_EXPOSURE),
    severity="blocking",
    measure=_events_against_product,
    quantity="A year's births or deaths over the sum of rate times exposure",
    low=1 / 1.3,
    high=1.3,
    reason="They are equal within a release. Between releases, a census can revise the young by a sixth.",
    finding="has {events:,.0f} where {source_of_rate} times {source_of_exposure} gives {product:,.0f}",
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
