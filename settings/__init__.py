"""The contents of `cohortflow.toml`, one module a section.

Private: only the names in `cohortflow.__all__` are kept from release to release.
"""
