"""Great Expectations suites that check demographic data.

Private: only the names in `cohortflow.__all__` are kept from release to release.
"""
