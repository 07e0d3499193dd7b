"""Downloads, the snapshot store and the made-up sample.

Private: only the names in `cohortflow.__all__` are kept from release to release.
"""
