"""Shorthand for small problems and their faults."""

import jaxanneal
from tests.support import STEEL


def on_nodes(nodes, supports, loads, **keys):
    loads = [{"node": str(node), "force": force} for node, force in loads.items()]
    named = {str(index): point for index, point in enumerate(nodes)}
    return {"material": STEEL, "nodes": named, "supports": supports, "loads": loads, **keys}


def faults(problem, truss):
    return " | ".join(jaxanneal.check(problem, truss).faults)
