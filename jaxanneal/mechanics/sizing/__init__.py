"""Sizes are computed, not guessed. `demands.py` gathers what the limits ask, and the other files provide it."""
