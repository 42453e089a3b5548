"""The problem with a design as its own members, as a problem file to go on from."""

import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.verdict import Verdict, check_truss
from jaxanneal.errors import InputError, RunWarning
from jaxanneal.exports.member_keys import own_keys, size_keys
from jaxanneal.problem.bounds import node_bounds, node_capacity
from jaxanneal.problem.chords import chord_runs, node_legs
from jaxanneal.problem.model import TOLERANCE, Problem
from jaxanneal.problem.truss import Truss
from jaxanneal.reading.design_file import own_truss
from jaxanneal.reading.fields import lower_keys, same_name
from jaxanneal.reading.problem_file import parse_problem, validated_file
from jaxanneal.reading.toml_text import comment_lines, document_lines

DIGITS = 13
SAME_UTILISATION = 5e-3  # the quick check finds the factor out of the plane only roughly
KEYS_OF_RUNS = "node", "along", "on", "members", "nodes", "except"


class _Writer:
    """Changes the keys of a problem's document that its new members concern. The others stay as they were typed."""

    def __init__(self, problem: Problem, truss: Truss) -> None:
        self.problem = problem
        self.truss = truss
        self.file, self.context = validated_file(problem)
        self.document = dict(problem.document)
        self.named = len(problem.nodes)
        taken = {*map(same_name, self.file.nodes), *self.context.runs, *self.context.chords}
        added = range(self.named, len(truss.nodes))
        stems = ("n" + "_" * count for count in itertools.count())
        stem = next(stem for stem in stems if not taken & {f"{stem}{node}" for node in added})
        self.names = [*self.file.nodes, *(f"{stem}{node}" for node in added)]
        self.legs = node_legs(problem, truss)

    def _lengths(self, values: Float[np.ndarray, "*item axis"]) -> list[Any]:
        """Returns positions as bare numbers of the file."""
        rounded = np.vectorize(lambda value: float(f"{value:.{DIGITS}g}") + 0.0)
        return rounded(values / self.problem.units.size("length")).tolist()

    def set_nodes(self) -> None:
        """Puts the named nodes that have moved in their new places, and names the added ones."""
        places = dict(zip(self.names, self._lengths(self.truss.nodes)))
        shifts = np.abs(self.truss.nodes[: self.named] - self.problem.nodes).max(1)
        moved = {name for name, shift in zip(self.names, shifts) if shift > 1e-6 * TOLERANCE * self.problem.size}
        nodes = {}
        first = 0
        for key, entry in self.document["nodes"].items():
            is_row = isinstance(entry, dict)
            last = self.names.index(self.context.runs[same_name(key)].rpartition("..")[2]) if is_row else first
            own = self.names[first : last + 1]
            first = last + 1
            if moved.isdisjoint(own):
                nodes[key] = entry
                continue
            nodes |= {name: places[name] for name in own}
            if is_row:
                self._spell_out(key)
        self.document["nodes"] = nodes | {name: places[name] for name in self.names[self.named :]}

    def _spell_out(self, row: str) -> None:
        """Replaces the name of a row or a grid, whose nodes now stand one by one, by the run that it stood for."""

        def spelled(value: Any, is_run: bool) -> Any:
            if isinstance(value, dict):
                return {key: spelled(entry, same_name(key) in KEYS_OF_RUNS) for key, entry in value.items()}
            if isinstance(value, list):
                return [spelled(entry, is_run) for entry in value]
            names_row = is_run and same_name(str(value)) == same_name(row) and not self.context.named(str(value))
            return self.context.runs[same_name(row)] if names_row else value

        def with_spelled_limit(table: Any) -> Any:
            if isinstance(table, list):
                return list(map(with_spelled_limit, table))
            if not isinstance(limit := lower_keys(table).get("displacement"), dict):
                return table
            return lower_keys(table) | {"displacement": {spelled(key, True): value for key, value in limit.items()}}

        is_chord_too = same_name(row) in self.context.chords  # and then `on`, restraints and joints mean the chord
        for key in {"loads", *(() if is_chord_too else ("restraints", "joints"))} & self.document.keys():
            typed = self.document[key]
            self.document[key] = spelled(typed, is_run=False)
            for old, new in zip(typed, self.document[key]) if is_chord_too else ():
                new.update({inner: value for inner, value in old.items() if same_name(inner) == "on"})
        for key in () if is_chord_too else {"limits", "combinations"} & self.document.keys():
            self.document[key] = with_spelled_limit(self.document[key])
        for key in {"supports", "masses"} & self.document.keys():
            self.document[key] = {spelled(name, is_run=True): value for name, value in self.document[key].items()}

    def set_ranges(self) -> None:
        """Lets the added nodes go on moving. Those on chords stay, with their legs' ends, or the chords would kink."""
        problem = self.problem
        pinned = {self.names[end] for end in self.legs[self.legs >= 0]}
        typed = self.document.get("ranges", {})
        ranges = {key: box for key, box in typed.items() if self.context.named(key)[0] not in pinned}
        if "shape" in problem.search.vary:
            bounds = node_bounds(problem, len(self.names))
            for node in range(self.named, len(self.names)):
                if self.legs[node, 0] < 0:
                    ranges[self.names[node]] = self._lengths(
                        np.sort([*bounds[:, node], self.truss.nodes[node]], 0)[::2]
                    )
        self.document["ranges"] = ranges or None

    def _member_keys(self, member: int) -> dict[str, Any]:
        """Returns all of a member's keys but for its nodes."""
        size = size_keys(self.problem, self.truss, member, self.problem.units.size("length"))
        turned = {"turned": True} if self.truss.is_turned[member] else {}
        return size | turned | own_keys(self.problem, self.truss.given_pairs[member])

    def members(self) -> Iterator[dict[str, Any]]:
        """Yields an entry for each stretch of a chord whose bays are alike, and one for every other member."""
        for run in chord_runs(self.problem, self.truss):
            bays = zip(run.members.tolist(), itertools.pairwise(run.nodes.tolist()))
            for keys, alike in itertools.groupby(bays, lambda bay: self._member_keys(bay[0])):
                firsts, seconds = zip(*(ends for _, ends in alike))
                yield {"along": [self.names[node] for node in (firsts[0], *seconds)], **keys}
        for member in np.flatnonzero(self.truss.is_brace).tolist():
            yield {"nodes": [self.names[end] for end in self.truss.members[member]], **self._member_keys(member)}

    def set_limits(self) -> None:
        """Keeps the room for nodes as it was, and counts the design's restraints among the problem's."""
        problem = self.problem
        limits = lower_keys(self.document.get("limits", {}))
        if len(self.names) > self.named and not problem.limits.max_nodes:
            limits["max_nodes"] = max(node_capacity(problem), len(self.names))
        if problem.restraints is not None and (held := self.truss.restraints):
            entry = {"nodes": [self.names[node] for node in held], "lateral": True}
            self.document["restraints"] = [*self.document["restraints"], entry]
            limits["max_restraints"] = max(problem.limits.max_restraints - len(held), 0)
        self.document["limits"] = limits or None

    def notes(self) -> Iterator[str]:
        """Yields what the reader should know of the new file."""
        yield "This problem has a design as its own members."
        if len(self.names) > self.named:
            yield f"Its added nodes are {self.names[self.named]} to {self.names[-1]}, numbered as in the design."
        if (self.legs >= 0).any():
            yield "Those on chords stay in place, and so do the ends of their legs. `run --from` lets them move."
        if self.truss.restraints:
            yield "The last entry of `restraints` holds the design's own, which no longer have a price."


def _require_same_verdict(document: dict[str, Any], verdict: Verdict) -> None:
    """Reads the new problem back. Raises InputError if it cannot be read, and warns if it checks differently."""
    try:
        with warnings.catch_warnings(action="ignore", category=RunWarning):
            problem = parse_problem(document, Path("the new problem"))
        again = check_truss(problem, own_truss(problem), reach=1)
    except InputError as error:
        raise InputError(f"This design cannot be a problem's own members, so nothing was written. {error}") from None
    for name in verdict.member_utilisation.keys() | verdict.utilisation.keys() & {"joint", "displacement"}:
        if not np.isclose(again.utilisation.get(name, 0), verdict.utilisation[name], rtol=SAME_UTILISATION):
            cause = "A problem cannot state a joint's eccentricity. " * bool(problem.joints)
            warnings.warn(f"In the new problem, the utilisation of {name} differs. {cause}Check it.", RunWarning, 3)
            return


def problem_text(problem: Problem, truss: Truss, verdict: Verdict) -> bytes:
    """Returns the problem as TOML, with this truss in place of its own members."""
    if any((run.members < 0).any() for run in chord_runs(problem, truss)):
        raise InputError(f"This design cannot be a problem's own members, since {verdict.faults[0]}. Mend that first.")
    if problem.objective.function or problem.constraints:
        warnings.warn("A problem file cannot hold Python functions; give them to `load` again.", RunWarning, 2)
    writer = _Writer(problem, truss.without_unused_nodes(len(problem.nodes)))
    writer.set_nodes()
    writer.set_ranges()
    writer.set_limits()
    document = writer.document | {"members": list(writer.members())}
    _require_same_verdict(document, verdict)
    return "\n".join([*comment_lines(writer.notes()), *document_lines(document), ""]).encode()
