"""Asserts that what a step returns is what the warehouse takes."""

from cohortflow.steps.output import as_output


def assert_storable(tables):
    as_output(tables)
