"""This process's place among those that share a run. Asking never imports JAX."""

import sys


def in_company() -> bool:
    return (
        "jax" in sys.modules
        and sys.modules["jax"].distributed.is_initialized()
        and sys.modules["jax"].process_count() > 1
    )


def leads() -> bool:
    return not in_company() or sys.modules["jax"].process_index() == 0
