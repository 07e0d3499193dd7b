"""Plots, the HTML report and exports.

Private: only the names in `cohortflow.__all__` are kept from release to release.
"""
