"""The choices of a study. Every one is read and judged before the first run begins. No JAX."""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from jaxanneal.errors import InputError
from jaxanneal.files import plain
from jaxanneal.problem.model import MAX_SEED, Problem
from jaxanneal.reading.parameters.expressions import find_parameter
from jaxanneal.reading.parameters.flags import Value
from jaxanneal.runs.request import Request
from jaxanneal.runs.settings import Settings
from jaxanneal.runs.store.inputs import ProblemLike, as_problem

MAX_CHOICES = 200
MAX_RUNS = 2000
VARIED_OPTIONS = "method", "polish", "effort"
OPTIONS = {*Settings.model_fields, "start", "max_nodes"}
COLUMNS = "seed", "feasible", "mass", "cost", "function", "seconds", "search_seconds", "folder"  # of runs.csv


def value_text(value: Value) -> str:
    """Returns a value as the command line takes it."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def label_of(values: Mapping[str, Value]) -> str:
    """Returns some values with their names, as in "depth = 2, grade = S355"."""
    return ", ".join(f"{name} = {value_text(value)}" for name, value in values.items())


class Choice(NamedTuple):
    """One value for each name that varies, and the run that those give."""

    values: dict[str, Value]
    request: Request

    @property
    def folder_name(self) -> str:
        """Returns a name that any file system takes. Its digest tells apart the values that read alike there."""
        words = re.sub(r"[^a-z0-9.]+", "-", "-".join(map(value_text, self.values.values())).lower())[:40].strip("-.")
        digest = hashlib.sha256(json.dumps(self.values, sort_keys=True).encode()).hexdigest()
        return f"{words or 'all'}-{digest[:8]}"

    def with_seed(self, seed: int) -> Request:
        """Returns the request for one of its runs."""
        problem, settings, setup = self.request
        settings = settings.model_copy(update={"seed": seed})
        return Request(problem, settings, setup | {"settings": settings.model_dump()})


class StudyPlan(NamedTuple):
    """All the runs of a study."""

    choices: list[Choice]
    seed_count: int

    @property
    def runs(self) -> list[tuple[Choice, int]]:
        """Returns the choice and the seed of each run. Each seed goes round all choices, so an early stop is fair."""
        first = self.choices[0].request.settings.seed
        return [(choice, seed) for seed in range(first, first + self.seed_count) for choice in self.choices]


def plan_study(
    problem: ProblemLike, fixed: Mapping[str, Value], vary: Mapping[str, Any], seeds: int, options: Mapping[str, Any]
) -> StudyPlan:
    """Returns the plan, given the parameters that are `fixed` and the options of every run.

    Raises InputError for the first choice that cannot run.
    """
    lists = _value_lists(vary)
    require_within_limits(math.prod(map(len, lists.values())), seeds)
    if unknown := sorted(options.keys() - OPTIONS):
        raise InputError(f"study: has no option {unknown[0]!r}; it has {', '.join(sorted(OPTIONS))}.")
    given = {name: value for name, value in options.items() if value is not None and value is not False}
    for name in lists.keys() & given.keys() & set(VARIED_OPTIONS):
        raise InputError(f"vary {name}: is also given as an option; remove one.")
    for name in (name for name in lists if name.lower() in COLUMNS):
        remedy = "Give the number of seeds in --seeds" if name.lower() == "seed" else "Rename the parameter"
        raise InputError(f"vary {name}: runs.csv has a column of that name already. {remedy}.")
    choices = []
    for values in (dict(zip(lists, each)) for each in itertools.product(*lists.values())):
        chosen: dict[str, Any] = {name: value for name, value in values.items() if name in VARIED_OPTIONS}
        parameters = {name: value for name, value in values.items() if name not in chosen}
        try:
            loaded = as_problem(problem, {**fixed, **parameters})
            _require_plain_names(loaded, values, fixed)
            choices.append(Choice(values, Request.of(loaded, **(given | chosen))))
        except InputError as error:
            raise in_choice(values, error) from None
    if choices[0].request.settings.seed + seeds - 1 > MAX_SEED:
        raise InputError(f"seeds: the last would be over {MAX_SEED}; begin with a smaller one.")
    return StudyPlan(choices, seeds)


def in_choice(values: Mapping[str, Value], error: InputError) -> InputError:
    """Returns an error that also says which choice it is about."""
    return InputError(f"with {label_of(values)[:200]}: {error}") if values else error


def require_within_limits(choices: int, seeds: int) -> None:
    """Refuses a count of seeds that is none, and a study that is too large."""
    if isinstance(seeds, bool) or not isinstance(seeds, int) or seeds < 1:
        raise InputError("seeds: is how many runs each choice gets; give a whole number, at least 1.")
    if choices > MAX_CHOICES:
        raise InputError(f"vary: {choices} choices are over the limit of {MAX_CHOICES}; give fewer values.")
    if choices * seeds > MAX_RUNS:
        raise InputError(f"seeds: {choices * seeds} runs are over the limit of {MAX_RUNS}; give fewer seeds or values.")


def _value_lists(vary: Mapping[str, Any]) -> dict[str, list[Value]]:
    """Returns the values of each name as a list. Raises InputError if they are none, or if one is repeated."""
    if not isinstance(vary, Mapping):
        raise InputError("vary: must map each name to its values, as in {'depth': [2, 3]}")
    lists = {}
    for name, given in vary.items():
        is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        values = plain({"values": list(itertools.islice(given, MAX_CHOICES + 1))}, "vary")["values"] if is_list else []
        if not values or not all(isinstance(value, Value) for value in values):
            raise InputError(f"vary {name}: must list numbers, texts, or true and false, as in [2, 3].")
        for value in (value for at, value in enumerate(values) if value in values[:at]):
            raise InputError(f"vary {name}: has {value_text(value)[:40]} twice; remove one.")
        lists[str(name)] = values
    return lists


def _require_plain_names(problem: Problem, varied: Iterable[str], fixed: Iterable[str]) -> None:
    """Refuses a name that could mean a parameter or an option, and a parameter that is given twice."""
    taken = [find_parameter(word, problem.parameters) for word in fixed]
    for word in varied:
        name = find_parameter(word, problem.parameters)
        if name and word in VARIED_OPTIONS:
            raise InputError(f"{problem.source}: its parameter {name!r} has the name of an option; rename it.")
        if name and name in taken:
            raise InputError(f"vary {word}: is also set or varied elsewhere; remove one.")
        taken.append(name)
