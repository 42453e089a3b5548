"""Computes the members' sizes. `demands.py` gathers what the limits ask, and the other files provide it."""
