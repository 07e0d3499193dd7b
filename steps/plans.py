"""The register of steps. A new kind of result is one planner and one line here."""

from cohortflow.steps.step import Planner

# Run by a refresh on checked data: life tables, fits, indicators.
FIT_PLANNERS: list[Planner] = []

# Run by the projection flow on stored coefficients.
PROJECTION_PLANNERS: list[Planner] = []
