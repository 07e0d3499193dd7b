"""Migrations, views and macros, and the code that opens the warehouse.

Private: only the names in `cohortflow.__all__` are kept from release to release.
"""
