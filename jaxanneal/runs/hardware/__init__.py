"""Cores and devices, and the loops that run on them."""
