"""The gradient polish of a truss of fixed topology."""
