"""The padded truss, its analysis and its limits, as pure JAX functions. Chains lie along the last axis."""
