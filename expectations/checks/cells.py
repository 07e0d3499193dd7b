"""Each figure on its own: given once, a possible number, and there at all."""

import polars as pl

from cohortflow.expectations.check import Check
from cohortflow.expectations.evidence import Evidence
from cohortflow.transforms.extract import DATASETS

_VALUE = pl.col("value")


def _rows_per_key(evidence: Evidence, dataset: str) -> pl.DataFrame:
    rows = pl.len().over("file", "is_sum", "sex", "year", "cell")
    return evidence.figures(dataset).select("source", "sex", "year", "age", measure=rows)


def _finite_values(evidence: Evidence, dataset: str) -> pl.DataFrame:
    measure = pl.when(_VALUE.is_finite().not_()).then(float("-inf")).otherwise(_VALUE)
    return evidence.figures(dataset).select("source", "sex", "year", "age", "value", measure=measure)


def _blank_share(evidence: Evidence, dataset: str) -> pl.DataFrame:
    cells = evidence.figures(dataset).filter(~pl.col("is_sum"), pl.col("age") < 85)
    return cells.group_by("source", "year").agg(measure=_VALUE.is_null().mean())


KEYS_UNIQUE = Check(
    name="expect_keys_to_be_unique",
    datasets=tuple(DATASETS),
    severity="blocking",
    measure=_rows_per_key,
    quantity="Rows that a file has for one sex, year and age",
    high=1,
    reason="A repeated row would be counted twice, or one of two figures chosen blindly.",
    finding="is given {measure:.0f} times",
    mend="Remove the repeated rows, or fetch the file again.",
)

NOT_NEGATIVE = Check(
    name="expect_values_to_be_non_negative",
    datasets=tuple(name for name in DATASETS if name != "net_migration"),
    severity="blocking",
    measure=_finite_values,
    quantity="Each count or rate",
    low=0,
    reason="Only net migration can be below zero. An infinite value fails too.",
    finding="is {value}",
    mend="Correct the figure, or leave it blank if it stands for a missing one.",
)

VALUES_PRESENT = Check(
    name="expect_values_to_be_present",
    datasets=("deaths", "exposure", "population", "fertility_rate"),
    severity="warning",
    measure=_blank_share,
    quantity="Share of a year's cells below age 85 that are blank",
    high=0,
    reason="Providers do leave blanks, as for Belgium in 1914-18, and old ages are often blank or grouped.",
    finding="is {measure:.0%} blank",
    mend="Fits leave these cells out. Supply them if the provider has them.",
)
