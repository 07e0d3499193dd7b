"""Clients for the providers' services, and what turns their replies into snapshots."""
