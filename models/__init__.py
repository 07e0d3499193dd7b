"""Numerics on arrays: no I/O, no Prefect, no DuckDB.

Private: only the names in `cohortflow.__all__` are kept from release to release.
"""
