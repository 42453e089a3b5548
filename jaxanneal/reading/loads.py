"""From a file's loads and combinations to the forces on its nodes, its settlements and its temperatures."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from jaxanneal.errors import printable
from jaxanneal.problem.loading import MEASURES, LineLoad, Loading, measured_lengths
from jaxanneal.problem.model import MAX_CASES
from jaxanneal.problem.truss import Pair
from jaxanneal.reading.fields import nearest, same_name
from jaxanneal.reading.schema import LoadTable, ProblemFile
from jaxanneal.reading.supports import build_supports


def case_names(file: ProblemFile) -> dict[str, str]:
    """Returns the load cases in order, each as first spelled, under its name in any letter case."""
    names: dict[str, str] = {}
    for case in (*(load.case for load in file.loads), file.self_weight):
        if isinstance(case, str):
            names.setdefault(same_name(case), case)
    return names or {"main": "main"}


def measure_of(load: LoadTable) -> str:
    """Returns which of the MEASURES a line load's length is taken in."""
    return "plan" if load.projected is True else load.projected or "along"


def _shares(file: ProblemFile, load: LoadTable) -> Float[np.ndarray, " node"]:
    """Returns what a load's vector is multiplied by at each of its nodes: for a line load, half of each bay."""
    if not load.along:
        return np.ones(len(load.nodes))
    spans = np.diff([file.nodes[name] for name in load.along], axis=0)
    lengths = measured_lengths(spans, file.up.axis if file.up else -1)
    return np.convolve(lengths[:, MEASURES.index(measure_of(load))], [0.5, 0.5])


def _imposed_mistakes(file: ProblemFile) -> Iterator[str]:
    """Yields the mistakes in settlements and temperatures."""
    members = {frozenset(pair): member for member in file.members for pair in member.pairs}
    supports = build_supports(file)
    index = {name: at for at, name in enumerate(file.nodes)}
    for number, load in enumerate(file.loads, 1):
        settlement = load.displacement or ()
        for name in (load.node or ()) if settlement else ():
            resisted = np.abs(supports.directions(index[name])).sum(0)
            if unheld := [axis for axis, part, met in zip("xyz", settlement, resisted) if part and not met]:
                yield (
                    f"loads[{number}].displacement: no support holds {name!r} along {unheld[0]}, so it cannot settle "
                    "that way; hold that axis, or make that number 0"
                )
        for pair in (pair for pair in load.pairs if frozenset(pair) not in members):
            yield f"loads[{number}].members: no member joins {pair[0]!r} and {pair[1]!r}; add it to `members`"
        warmed = [members.get(frozenset(pair)) for pair in load.pairs] or [None]
        own = all(member and member.thermal_expansion is not None for member in warmed)
        if load.temperature is not None and file.material.thermal_expansion is None and not own:
            yield f"loads[{number}].temperature: needs material.thermal_expansion; add it (steel has 12e-6 per kelvin)"


def load_mistakes(file: ProblemFile) -> Iterator[str]:
    """Yields the mistakes in the loads and the combinations that no single value shows."""
    cases = case_names(file)
    if len(cases) > MAX_CASES:
        yield f"loads: {len(cases)} load cases are over the limit of {MAX_CASES}; keep those that govern"
        return
    for number, load in enumerate(file.loads, 1):
        if file.combinations and load.case is None:
            yield f"loads[{number}]: has no case, so no combination could factor it; give it one"
        if load.along and load.projected and not _shares(file, load).any():
            lacks = "no height" if load.projected == "height" else "no length on plan"
            yield f"loads[{number}]: is projected, but its line has {lacks}; remove `projected`, or set `up`"
        moving = [name for name in load.along or () if name in file.ranges and "shape" in file.search.vary]
        if moving:
            yield (
                f"loads[{number}].along: node {moving[0]!r} may move, which would change its share of the line load; "
                "remove its range, give the forces node by node, or lay the load `on` a chord"
            )
    if file.nodes and any(not load.vector or load.displacement for load in file.loads):
        yield from _imposed_mistakes(file)
    if file.combinations and file.self_weight is True:
        yield "self_weight: with combinations, name the load case that it belongs to, as in self_weight = 'dead'"
    first: dict[str, int] = {}
    for number, combination in enumerate(file.combinations, 1):
        if (twin := first.setdefault(same_name(combination.name), number)) != number:
            yield f"combinations[{number}].name: is also that of combinations[{twin}]; rename one"
        if len(set(map(same_name, combination.factors))) < len(combination.factors):
            yield f"combinations[{number}].factors: names one load case twice; remove one"
        for case in (case for case in combination.factors if same_name(case) not in cases):
            hint = nearest(case, cases.values()) or f"; the cases are {', '.join(map(repr, cases.values()))}"
            yield f"combinations[{number}].factors: no load has the case {case!r}{hint}"


def build_loading(file: ProblemFile) -> Loading:
    """Returns the load cases and their combinations. A file without combinations has each case analysed alone."""
    cases = case_names(file)
    index = {name: at for at, name in enumerate(file.nodes)}
    keys = list(cases)
    forces = np.zeros((len(cases), *np.shape(list(file.nodes.values()))))
    settlements = np.zeros_like(forces)
    everywhere = np.zeros(len(cases))
    by_member = dict[Pair, np.ndarray]()
    for load in file.loads:
        nodes = [index[name] for name in load.node or load.along or ()]
        warmed = {frozenset(map(index.__getitem__, pair)) for pair in load.pairs}
        for case in range(len(cases)) if load.case is None else [keys.index(same_name(load.case))]:
            if load.vector and nodes:
                np.add.at(forces[case], nodes, np.outer(_shares(file, load), load.vector))
            if load.displacement:
                np.add.at(settlements[case], nodes, load.displacement)
            for rises in [by_member.setdefault(pair, np.zeros(len(cases))) for pair in warmed] or [everywhere]:
                rises[case] += load.temperature or 0

    names = tuple(map(printable, cases.values()))
    if file.combinations:
        combinations = tuple(printable(combination.name) for combination in file.combinations)
        checks = np.array([combination.check for combination in file.combinations])
        factors = np.zeros((len(combinations), len(cases)))
        for row, combination in zip(factors, file.combinations):
            row[[keys.index(same_name(case)) for case in combination.factors]] = list(combination.factors.values())
    else:
        combinations = names
        checks = np.full(len(names), "both")
        factors = np.eye(len(names))
    weighed = file.self_weight
    return Loading(
        cases=names,
        forces=forces,
        has_self_weight=np.array([same_name(weighed) == key if isinstance(weighed, str) else weighed for key in keys]),
        combinations=combinations,
        factors=factors,
        for_strength=checks != "service",
        for_service=checks != "strength",
        is_combined=bool(file.combinations),
        settlements=settlements,
        temperatures=everywhere,
        member_temperatures=by_member,
        line_loads=tuple(_line_load(file, load, index, cases) for load in file.loads if load.along),
    )


def _line_load(file: ProblemFile, load: LoadTable, index: dict[str, int], cases: dict[str, str]) -> LineLoad:
    """Returns a line load as the calculation sheet lists it."""
    return LineLoad(
        case=load.case and printable(cases[same_name(load.case)]),
        nodes=tuple(index[name] for name in load.along or ()),
        per_length=tuple(load.vector),
        measured=measure_of(load),
        length=float(_shares(file, load).sum()),
    )
