"""What the user chose for a run. No JAX, so that a bad choice is refused at once."""

import warnings
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidationError

from jaxanneal.errors import InputError, RunWarning
from jaxanneal.problem.bounds import node_capacity
from jaxanneal.problem.model import MAX_SEARCH_MEMBERS, MAX_SEARCH_NODES, MAX_SEARCH_RODS, MAX_SEED, MAX_STEPS, Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.reading.fields import AnyCase, Table, Whole, complaints

Effort = Literal["quick", "normal", "thorough"]
Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Settings(Table):
    """The options of one run, which docs/commands.md describes. None leaves a choice to the plan."""

    seed: Annotated[Whole, Field(ge=0, le=MAX_SEED)] = 0
    effort: Annotated[Effort, AnyCase] = "normal"
    chains: Annotated[Whole, Field(ge=1)] | None = None
    steps: Annotated[Whole, Field(ge=1, le=MAX_STEPS)] | None = None
    time_limit: Seconds | None = None
    method: Annotated[Literal["default", "paper"], AnyCase] = "default"
    polish: bool = False
    checkpoint_every: Seconds = 30.0
    path: Annotated[Literal["lanes", "skyline", "vmap"], AnyCase] | None = None


def settings_for(problem: Problem, **choices: Any) -> Settings:
    """Returns the choices, with the problem's [search] table for the rest. Refuses what no search could do."""
    search = problem.search
    stated = {"seed": search.seed, "chains": search.chains, "steps": search.steps, "method": search.method}
    try:
        settings = Settings.model_validate(stated | {key: value for key, value in choices.items() if value is not None})
    except ValidationError as error:
        raise InputError.listing("options", complaints(error, Settings)) from None
    if mistakes := _search_mistakes(problem, settings.method):
        raise InputError.listing(problem.source, mistakes)
    if choices.get("effort") and (other := _length_set_by(settings, steps_chosen=bool(choices.get("steps")))):
        warnings.warn(f"The length of this search is set by {other}, and not by the effort.", RunWarning, stacklevel=3)
    return settings


def _length_set_by(settings: Settings, steps_chosen: bool) -> str | None:
    """Names what overrules the effort. Steps that are chosen along with it do not: it then sets the chains."""
    if settings.method == "paper":
        return "the paper's method"
    if settings.steps:
        return None if steps_chosen else "the problem's search.steps"
    return "the time limit" if settings.time_limit else None


def size_mistakes(problem: Problem, nodes: int, members: int) -> list[str]:
    """Returns a mistake for each count that is over the search's limit."""
    rods = ("tension_only members", problem.rod_count, MAX_SEARCH_RODS)
    return [
        f"{count} {what} are over the search's limit of {limit}; use fewer (`check` takes larger trusses)"
        for what, count, limit in (("nodes", nodes, MAX_SEARCH_NODES), ("members", members, MAX_SEARCH_MEMBERS), rods)
        if count > limit
    ]


def _search_mistakes(problem: Problem, method: str) -> list[str]:
    """Returns the reasons why a problem that can be checked cannot be searched by this method."""
    mistakes = size_mistakes(problem, node_capacity(problem), len(problem.members))
    carried = problem.required.copy()
    has_imposed_strain = problem.loading.has_imposed_strain.any()
    carried[[end for member in problem.members for end in member.ends]] = True
    has_mass_to_bear = (problem.self_weight or problem.limits.frequencies) and not problem.held[carried].all()
    is_loaded = problem.loads[:, ~problem.held].any() or problem.loading.on_legs is not None
    if not (is_loaded or has_mass_to_bear or problem.members and has_imposed_strain):
        mistakes.append("loads: nothing needs a truss; add a load where there is no support, or masses and frequencies")
    if not problem.loading.for_strength.any():
        mistakes.append("combinations: none is for strength, so nothing sizes the members; add one")
    imposed = {"temperature": problem.loading.member_temperatures, "elongation": problem.loading.member_elongations}
    for key, pairs in imposed.items() if "topology" in problem.search.vary else ():
        mistakes += [
            f"loads: the {key} of member {problem.member_label(sorted(pair))} cannot go with a topology "
            "that varies, since the search could drop that member; set its keep = true, or change search.vary"
            for pair in pairs
            if not problem.given[pair].keep
        ][:1]
    beyond_paper = {
        "a limit on the number of sections": bool(problem.limits.max_sections),
        "a design code": bool(problem.code),
        "space trusses (3D)": problem.dim == 3,
        "stock sections": bool(problem.sections.stock),
        "member groups": any(member.group is not None for member in problem.members),
        "chords": bool(problem.chords),
        "restraints": problem.restraints is not None,
        "prices": problem.objective.kind == "cost",
        "symmetry": not problem.symmetry.is_trivial,
        "keeping the topology, shape or sizes (search.vary)": len(problem.search.vary) < 3,
    }
    if method == "paper":
        asked = [what for what, wanted in beyond_paper.items() if wanted]
        mistakes += [f"the paper's method has no rules for {what}; use the default method" for what in asked]
    if "topology" not in problem.search.vary and not mistakes:
        mistakes += _mechanism_mistakes(problem)
    return mistakes


def _mechanism_mistakes(problem: Problem) -> list[str]:
    """Returns a mistake if the given members, which the search must keep, are a mechanism."""
    # SciPy is slow to import, and other mistakes need not wait for it.
    from jaxanneal.checker.rigidity import find_mechanism
    from jaxanneal.checker.statics import Structure

    members = np.array([member.ends for member in problem.members])
    fault = find_mechanism(Structure(problem, Truss(problem.nodes, members, np.ones(len(members)))))
    return [f"members: {fault[0]}. Add members, or let the search vary 'topology'"] if fault else []
