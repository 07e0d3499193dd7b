"""The `cohortflow` command. A command imports its libraries when it runs, so that the others start quickly.

Private: only the names in `cohortflow.__all__` are kept from release to release.
"""
