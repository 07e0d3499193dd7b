"""The steps of the pipeline as pure functions: frames in, frames out, no Prefect and no DuckDB.

Private: only the names in `cohortflow.__all__` are kept from release to release.
"""
