"""Prefect flows, deployments and lineage artifacts.

Private: only the names in `cohortflow.__all__` are kept from release to release.
"""
