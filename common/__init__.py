"""What every layer shares: errors, country codes, digests and safe file writes.

Private: only the names in `cohortflow.__all__` are kept from release to release.
"""
