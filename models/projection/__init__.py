"""Cohort-component projection, and the forecasts of mortality, fertility and migration that drive it."""
