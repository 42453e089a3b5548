"""The float64 verdict on a design. No JAX, and no code in common with the search."""
