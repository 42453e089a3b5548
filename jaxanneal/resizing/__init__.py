"""The best sections for a given layout, found with the checker's own analysis. No JAX, so nothing is compiled."""
