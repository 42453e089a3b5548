"""A run from start to finish: settings, devices, checkpoints, progress and the run folder."""
