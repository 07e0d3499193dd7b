"""Migrants against the population that they join or leave."""

import polars as pl

from cohortflow.expectations.check import Check
from cohortflow.expectations.evidence import Evidence


def _share_of_population(evidence: Evidence, dataset: str) -> pl.DataFrame:
    size = pl.when(pl.col("value").is_nan()).then(float("inf")).otherwise(pl.col("value").abs())
    moves = evidence.figures(dataset).filter(~pl.col("is_sum")).group_by("source", "year").agg(migrants=size.sum())
    persons = evidence.observed("population").group_by("year").agg(persons=pl.col("value").sum())
    both = moves.sort("year").join_asof(persons.sort("year"), on="year", strategy="nearest")
    return both.with_columns(measure=pl.col("migrants") / pl.col("persons"))


MIGRATION_PLAUSIBLE = Check(
    name="expect_migration_to_be_a_small_share",
    datasets=("net_migration", "immigration", "emigration"),
    severity="blocking",
    measure=_share_of_population,
    quantity="A year's migrants, in either direction, over the population of the nearest year",
    high=0.4,
    reason="Even flight from a war seldom moves a fifth of a population in a year.",
    finding="has {migrants:,.0f} migrants for a population of {persons:,.0f}",
    mend="Check the units of the migration and of the population.",
)
