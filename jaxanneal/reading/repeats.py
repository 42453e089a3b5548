"""Load cases that `symmetry.repeat` turns into every other sector, with the combinations that have them."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from jaxanneal.problem.loading import LineLoad, Loading, MovingLoad
from jaxanneal.problem.model import MAX_CASES, Problem
from jaxanneal.problem.symmetry import leg_images, node_images
from jaxanneal.problem.truss import Pair
from jaxanneal.reading.fields import same_name
from jaxanneal.reading.loads import case_names
from jaxanneal.reading.schema import ProblemFile


class _Turn:
    """Turns loads through so many sectors. Both their places and their directions turn."""

    def __init__(self, problem: Problem, transform: int) -> None:
        self.suffix = problem.symmetry.suffixes[transform]
        self._problem = problem
        self._matrix = problem.symmetry.matrices[transform]
        self._nodes = node_images(problem, problem.nodes)[transform]
        self._legs = leg_images(problem)[transform]

    def on_nodes(self, vectors: np.ndarray) -> np.ndarray:
        """Turns some cases' vectors at the named nodes."""
        return vectors[:, np.argsort(self._nodes)] @ self._matrix.T

    def on_legs(self, vectors: np.ndarray, is_rise: bool = False) -> np.ndarray:
        """Turns some cases' loads on the legs. A rise changes its sign where a leg's image runs the other way."""
        legs = self._problem.legs
        senses = np.where(is_rise & (self._nodes[legs[:, 0]] != legs[self._legs, 0]), -1, 1)
        return (vectors * senses[:, None, None])[:, np.argsort(self._legs)] @ self._matrix.T

    def pair(self, pair: Pair) -> Pair:
        """Returns a member's image."""
        return frozenset(self._nodes[list(pair)].tolist())

    def _vector(self, vector: tuple[float, ...]) -> tuple[float, ...]:
        """Turns one vector."""
        return tuple((self._matrix @ vector).tolist())

    def line(self, line: LineLoad, case: str) -> LineLoad:
        """Turns the record of a line load, for the image of this case."""
        nodes = tuple(self._nodes[list(line.nodes)].tolist())
        return line._replace(
            case=case + self.suffix,
            nodes=nodes,
            per_length=self._vector(line.per_length),
            per_length_at_end=line.per_length_at_end and self._vector(line.per_length_at_end),
            chord=None if line.chord is None else int(self._problem.chords_of([frozenset(nodes[:2])])[0]),
        )

    def moving(self, load: MovingLoad, cases: list[int]) -> MovingLoad:
        """Turns a moving load, for these new cases."""
        return MovingLoad(tuple(self._nodes[list(load.nodes)].tolist()), self._vector(load.force), tuple(cases))


def _with_turned_cases(loading: Loading, repeated: list[int], turns: list[_Turn]) -> Loading:
    """Adds the images of some load cases, turn by turn. The factors on them are still to be given."""
    count = len(loading.cases)

    def extended(
        table: np.ndarray, turned: Callable[[_Turn, np.ndarray], np.ndarray] = lambda _, rows: rows
    ) -> np.ndarray:
        return np.concatenate([table, *(turned(turn, table[repeated]) for turn in turns)])

    def by_member(table: Mapping[Pair, np.ndarray]) -> dict[Pair, np.ndarray]:
        result: dict[Pair, np.ndarray] = defaultdict(lambda: np.zeros(count + len(turns) * len(repeated)))
        for pair, values in table.items():
            result[pair][:count] = values
            for at, turn in enumerate(turns):
                result[turn.pair(pair)][count + at * len(repeated) :][: len(repeated)] = values[repeated]
        return {pair: values for pair, values in result.items() if values.any()}

    names = [loading.cases[case] for case in repeated]
    # A load with no case is in every one, so it turns with those that are repeated.
    lines = [
        line._replace(case=name)
        for line in loading.line_loads
        for name in ([line.case] if line.case else loading.cases)
    ]
    lines += [turn.line(line, line.case) for turn in turns for line in lines if line.case in names]
    moving = list(loading.moving)
    for (at, turn), load in itertools.product(enumerate(turns), loading.moving):
        if cases := [count + at * len(repeated) + place for place, case in enumerate(repeated) if case in load.cases]:
            moving.append(turn.moving(load, cases))
    return replace(
        loading,
        cases=(*loading.cases, *(name + turn.suffix for turn in turns for name in names)),
        factors=np.pad(loading.factors, [(0, 0), (0, len(turns) * len(repeated))]),
        forces=extended(loading.forces, _Turn.on_nodes),
        has_self_weight=extended(loading.has_self_weight),
        settlements=extended(loading.settlements, _Turn.on_nodes),
        temperatures=extended(loading.temperatures),
        member_temperatures=by_member(loading.member_temperatures),
        member_elongations=by_member(loading.member_elongations),
        line_loads=tuple(lines),
        on_legs=None if loading.on_legs is None else extended(loading.on_legs, _Turn.on_legs),
        leg_rises=None
        if loading.leg_rises is None
        else extended(loading.leg_rises, lambda turn, rows: turn.on_legs(rows, is_rise=True)),
        mass_factors=None if loading.mass_factors is None else extended(loading.mass_factors, lambda _, rows: 0 * rows),
        moving=tuple(moving),
    )


def _mistakes(problem: Problem, repeated: list[int], loading: Loading) -> Iterator[str]:
    """Yields what forbids a loading with its repeats."""
    for what, names in ("load cases", loading.cases), ("combinations", loading.combinations):
        if len(names) > MAX_CASES:
            yield f"symmetry.repeat: makes {len(names)} {what}, over the limit of {MAX_CASES}; repeat fewer"
        elif len(set(map(same_name, names))) < len(names):
            yield f"symmetry.repeat: would give two {what} one name; remove the one that you have turned yourself"
    on_legs = problem.loading.on_legs
    if problem.dim == 2 and on_legs is not None and on_legs[repeated, :, 1:].any():
        yield (
            "symmetry.repeat: cannot go with a `pressure` or a projected load `on` a chord of a plane truss, "
            "whose plan and height do not turn; give each sector its own"
        )


def with_repeated_cases(file: ProblemFile, problem: Problem) -> tuple[Problem, list[str]]:
    """Returns the problem with the images of the repeated cases and of their combinations, and any mistakes."""
    if not file.symmetry.repeat:
        return problem, []
    typed = problem.loading
    keys = list(case_names(file))
    repeated = [keys.index(same_name(case)) for case in file.symmetry.repeat]
    turns = [_Turn(problem, transform) for transform in list(problem.symmetry.suffixes)[1 : problem.symmetry.sectors]]
    # Each combination is followed by its images, if it has any.
    rows = [
        (row, at)
        for row, factors in enumerate(typed.factors)
        for at in range(-1, len(turns) if factors[repeated].any() else 0)
    ]
    names = [typed.combinations[row] + (turns[at].suffix if at >= 0 else "") for row, at in rows]
    loading = _with_turned_cases(typed, repeated, turns).with_cases([row for row, _ in rows], names)
    factors = loading.factors.copy()
    for of_case, (_, at) in zip(factors, rows):
        if at >= 0:
            of_case[len(keys) + at * len(repeated) :][: len(repeated)] = of_case[repeated]
            of_case[repeated] = 0
    loading = replace(loading, factors=factors)
    required = problem.required | loading.forces.any((0, 2))
    required[[node for load in loading.moving for node in load.nodes]] = True
    return replace(problem, loading=loading, required=required), list(_mistakes(problem, repeated, loading))
