"""Parts against the totals that their own file prints."""

from dataclasses import replace

import polars as pl

from cohortflow.expectations.check import NO_CELLS, Check
from cohortflow.expectations.evidence import Evidence
from cohortflow.transforms.extract import COUNTS

_VALUE, _PARTS, _TOTAL = pl.col("value"), pl.col("parts"), pl.col("total")


def _gap(parts: pl.Expr | int) -> pl.Expr:
    """|parts - total| / total, less what rounding explains: 5 persons a part, or 500 in a table of thousands."""
    allowance = parts * pl.when("rounded").then(500).otherwise(5)
    return ((_PARTS - _TOTAL).abs() - allowance).clip(0) / pl.max_horizontal(_TOTAL.abs(), 1)


def _sexes_against_total(evidence: Evidence, dataset: str) -> pl.DataFrame:
    figures = evidence.figures(dataset)
    keys = ["file", "year", "cell"]
    women, men = (figures.filter(sex=sex).select(*keys, _VALUE.alias(sex)) for sex in ("female", "male"))
    cells = figures.filter(sex="total").join(women, keys).join(men, keys)
    return cells.with_columns(parts=pl.col("female") + pl.col("male"), total=_VALUE).with_columns(measure=_gap(2))


def _ages_against_total(evidence: Evidence, dataset: str) -> pl.DataFrame:
    figures = evidence.figures(dataset)
    keys = ["file", "variant", "sex", "year", "year_span", "old_territory"]
    has_age = pl.col("age").is_not_null() | pl.col("unknown_age")
    totals = figures.filter(~has_age, pl.col("month").is_null()).rename({"value": "total"})
    if totals.is_empty():
        return NO_CELLS
    # Only a table from age 0 to an open group is known to hold every age.
    parts = (
        figures.filter(has_age, ~pl.col("is_sum"))
        .join(totals, keys, how="semi")
        .group_by(keys)
        .agg(parts=_VALUE.sum(), count=pl.len(), whole=(pl.col("age").min() == 0) & pl.col("open_age").any())
        .filter("whole")
    )
    return totals.join(parts, keys).with_columns(measure=_gap(pl.col("count")))


SEXES_ADD_UP = Check(
    name="expect_sexes_to_add_to_total",
    datasets=tuple(sorted(COUNTS)),
    severity="blocking",
    measure=_sexes_against_total,
    quantity="Gap between women plus men and the printed total, beyond rounding, as a share of the total",
    high=0.02,
    reason="Rounding and disclosure control move a cell by a few persons; unknown or other sexes are far below 2%.",
    finding="has {parts:,.0f} women and men but a total of {total:,.0f}",
    mend="One of the three figures is wrong: correct it, or fetch the file again.",
)

AGES_ADD_UP = replace(
    SEXES_ADD_UP,
    name="expect_ages_to_add_to_total",
    severity="warning",
    measure=_ages_against_total,
    quantity="Gap between the sum over ages and the printed total, beyond rounding, as a share of the total",
    high=0.001,
    reason="Ages add up exactly where all are there, but a download may hold chosen ages beside the total of all.",
    finding="has {parts:,.0f} over all ages but a total of {total:,.0f}",
    mend="Check that the file holds every age, unknown age included.",
)
