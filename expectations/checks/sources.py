"""How far providers disagree where they overlap."""

import polars as pl

from cohortflow.expectations.check import Check
from cohortflow.expectations.evidence import Evidence


def _disagreement(evidence: Evidence, dataset: str) -> pl.DataFrame:
    overlaps = evidence.harmonised.overlaps.filter(dataset="tfr" if dataset == "fertility_rate" else dataset)
    providers = overlaps.rename({"source": "provider"})
    return evidence.with_source(providers, [dataset]).with_columns(measure="difference")


SOURCES_AGREE = Check(
    name="expect_sources_to_agree",
    datasets=("deaths", "exposure", "population", "births", "fertility_rate"),
    severity="warning",
    measure=_disagreement,
    quantity="Another provider's yearly total over that of the one in use, less 1",
    low=-0.02,
    high=0.02,
    reason="Providers differ by about 1% in dating events and in revising between censuses.",
    finding="totals {value:,.6g} against {other_value:,.6g} from {other_source} ({difference:+.1%})",
    mend="If the other is the better source, put it first in `precedence` under [data].",
)
