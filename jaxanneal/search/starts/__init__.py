"""Stable trusses to start from, for any supports and loads."""
