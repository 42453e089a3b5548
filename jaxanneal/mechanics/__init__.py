"""The padded truss, its analysis and its limits, as pure JAX functions. Each lane of the last axis is one chain."""
