"""Destatis's GENESIS-Online."""
