"""Studies: a run for each choice of values and each seed, and what they show together."""
