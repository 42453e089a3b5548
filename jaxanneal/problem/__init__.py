"""What the user asks for, and the files that say so. No JAX."""
