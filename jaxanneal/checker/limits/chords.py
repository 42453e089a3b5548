"""Chords, which must be whole, straight between their named nodes, and from their own ranges."""

from collections.abc import Iterator

import numpy as np

from jaxanneal.checker.chord_loads import span_moments
from jaxanneal.checker.limits.interface import Analysis, Limit, SizedTruss
from jaxanneal.problem.chords import allowed_rows, chord_runs, leg_coordinates, node_legs
from jaxanneal.problem.model import Problem

STRAIGHT = 10  # times the tolerance of a position, so a hundredth of a millimetre


class Chords(Limit):
    """Each chord must be one piece of steel. Its group sees to its having one section."""

    def checked(self, problem: Problem) -> Iterator[str]:
        if problem.chords:
            only = ", and added nodes only on them" if problem.limits.nodes_on_chords else ""
            yield f"Chords that are straight between their named nodes, each in one section{only}"

    def obstacles_to_analysis(self, sized: SizedTruss) -> Iterator[str]:
        problem = sized.problem
        for chord, run in zip(problem.chords, chord_runs(problem, sized.truss)):
            for leg in np.unique(run.legs[run.members < 0]):
                ends = problem.member_label(problem.legs[leg])
                yield f"the chord {chord.name!r} is broken: no straight run of members goes from {ends}"

    def faults(self, sized: SizedTruss) -> Iterator[str]:
        problem = sized.problem
        truss = sized.truss
        if not problem.chords:
            return
        legs = node_legs(problem, truss)
        for node in np.setdiff1d(truss.members, np.arange(len(problem.nodes))):
            label = problem.node_label(node)
            if legs[node, 0] < 0:
                if problem.limits.nodes_on_chords:
                    yield f"node {label} is on no chord, and added nodes must be"
                continue
            offset = leg_coordinates(truss.nodes[[node]], truss.nodes[legs[node]])[1][0]
            if offset > STRAIGHT * sized.length_tolerance:
                size = problem.units.engineering(offset, "size")
                yield f"node {label} kinks its chord: it is {size} off the line from {problem.member_label(legs[node])}"
        if truss.sections is not None and any(chord.sections for chord in problem.chords):
            chords = problem.chords_of(truss.given_pairs).tolist()
            allowed = {chord: allowed_rows(problem, chord) for chord in set(chords)}
            for member, (chord, row) in enumerate(zip(chords, truss.sections.tolist())):
                if row not in allowed[chord]:
                    name = sized.section_names[member]
                    yield f"member {sized.label(member)} is in {name!r}, which is not in its range"

    def examine(self, analysis: Analysis, reach: float) -> Analysis:
        if not analysis.problem.has_bending:
            return analysis
        return analysis._replace(moments=span_moments(analysis.problem, analysis.truss))
