"""One named set of assumptions."""

from cohortflow.settings.section import Section


class Scenario(Section):
    """One named set of assumptions."""
