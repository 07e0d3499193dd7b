"""Phantom cohorts: errors in exposure that follow a year of birth.

An exposure that assumes evenly spread births is wrong for a cohort born while births swung, as around 1919 and 1946,
and its death rates are then too high or too low all through life (Cairns, Blake, Dowd and Kessler 2016, "Phantoms never
die"). True mortality is close to log-linear over three adult ages, so the error shows in

    c(x, t) = log m(x, t) - [log m(x-1, t) + log m(x+1, t)] / 2,    var c ≈ 1/D(x) + [1/D(x-1) + 1/D(x+1)] / 4,

averaged along the cohort t - x.
"""

import polars as pl

from cohortflow.expectations.check import Check
from cohortflow.expectations.evidence import Evidence

_AGES = (40, 90)
_SINCE = 1961  # before it, ages were often misreported or heaped on round years of birth
_LEAST_DEATHS = 20  # in a cell, for its log rate to be near normal
_LEAST_CELLS = 10
_STANDARD_ERRORS = 4


def _cohort_concavity(evidence: Evidence) -> pl.DataFrame:
    """For each `cohort`, the precision-weighted `mean` of c over ages and sexes, and its standard `error`."""
    keys = ["sex", "year", "age"]
    deaths = evidence.observed("deaths").filter(
        ~pl.col("open_age"), ~pl.col("estimated"), pl.col("value") >= _LEAST_DEATHS, pl.col("year") >= _SINCE
    )
    rates = evidence.observed("death_rate").filter(pl.col("value") > 0)
    cells = rates.select(*keys, "source", log_rate=pl.col("value").log()).join(
        deaths.select(*keys, variance=1 / pl.col("value")), keys
    )
    younger, older = (cells.with_columns(pl.col("age") + step) for step in (1, -1))
    cells = cells.filter(pl.col("age").is_between(*_AGES)).join(younger, keys, suffix="_younger")
    concavity = pl.col("log_rate") - (pl.col("log_rate_younger") + pl.col("log_rate_older")) / 2
    weight = 1 / (pl.col("variance") + (pl.col("variance_younger") + pl.col("variance_older")) / 4)
    cohorts = (
        cells.join(older, keys, suffix="_older")
        .group_by(cohort=pl.col("year") - pl.col("age"))
        .agg(
            pl.col("source").min(),
            mean=(concavity * weight).sum() / weight.sum(),
            error=weight.sum() ** -0.5,
            cells=pl.len(),
        )
    )
    return cohorts.filter(pl.col("cells") >= _LEAST_CELLS).sort("cohort")


def _beyond_chance(evidence: Evidence, _: str) -> pl.DataFrame:
    mean, chance = pl.col("mean"), _STANDARD_ERRORS * pl.col("error")
    return _cohort_concavity(evidence).select(
        "source", "mean", year="cohort", measure=pl.when(mean.abs() > chance).then(mean).otherwise(0)
    )


NO_PHANTOM_COHORTS = Check(
    name="expect_no_phantom_cohorts",
    datasets=("exposure",),
    severity="warning",
    measure=_beyond_chance,
    quantity="A cohort's log death rate less the mean of the ages beside it, at ages 40-90 since 1961, "
    "where beyond four standard errors",
    low=-0.055,
    high=0.055,
    reason="Real differences between neighbouring cohorts are a few per cent. Exposures that assume evenly spread "
    "births are off by up to a tenth for those born as a war began or ended.",
    finding="cohort has death rates {mean:+.1%} against its neighbours",
    mend="These cohorts' exposures are probably wrong, so do not read their rates as a cohort effect. Monthly births "
    "correct exposures that do not allow for them yet.",
)
