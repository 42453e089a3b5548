"""What a run has about it that changes none of its results. No JAX."""

from typing import NamedTuple

from jaxanneal.designs.observer import Observer
from jaxanneal.runs.helper import Helper
from jaxanneal.runs.stopwatch import Stopwatch


class Surroundings(NamedTuple):
    """Who watches a run, who times it, and who helps to finish it."""

    observer: Observer
    stopwatch: Stopwatch
    helper: Helper
