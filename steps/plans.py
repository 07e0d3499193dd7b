"""The register of steps. A new kind of result is one planner and one line here."""

from cohortflow.steps.fits.register import plan_fits
from cohortflow.steps.measures.plan import plan_measures
from cohortflow.steps.step import Planner

# Run by a refresh on checked data: life tables, fits, indicators.
FIT_PLANNERS: list[Planner] = [
    plan_measures,
    plan_fits,
]

# Run by the projection flow on stored coefficients.
PROJECTION_PLANNERS: list[Planner] = []
