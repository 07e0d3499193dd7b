"""The registry of steps. A new kind of result is one planner and one line here."""

from functools import partial

from cohortflow.steps.fits.projected_panel import plan_projected_polynomials
from cohortflow.steps.fits.registry import plan_fits
from cohortflow.steps.forecast.plan import plan_default_fits, plan_optional_fits
from cohortflow.steps.measures.plan import plan_measures
from cohortflow.steps.projection.plan import plan_migration, plan_projections
from cohortflow.steps.step import Planner

# Run by a refresh on checked data: life tables, fits, indicators.
FIT_PLANNERS: list[Planner] = [
    plan_measures,
    plan_fits,
    plan_migration,
    plan_default_fits,
    plan_optional_fits,
]

# Run by the projection flow on stored coefficients.
PROJECTION_PLANNERS: list[Planner] = [
    partial(plan_projections, fit_planners=FIT_PLANNERS),
    plan_projected_polynomials,
]
