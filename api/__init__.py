"""Cohortflow: a demographic warehouse and its forecasts."""

__version__ = "0.1.0"

__all__ = ["__version__"]
