"""Provider bytes to tidy frames; harmonising ages, dates and sources.

Private: only the names in `cohortflow.__all__` are kept from release to release.
"""
