"""The sheet's checks of single members. Every figure in them follows from others on the sheet."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxanneal.checker.angles import sharpest_angles
from jaxanneal.checker.member_checks import MemberCheck, without_noise
from jaxanneal.checker.sections import buckling_lengths, oriented_sections
from jaxanneal.checker.stresses import stress_ratios
from jaxanneal.exports.cutting_list import named_sections
from jaxanneal.exports.sheet.columns import Column, Table, TableMaker, WorkedExample, are_failing, ratios
from jaxanneal.sections.table import Section
from jaxanneal.standards.calculation import CalculationStep
from jaxanneal.units import per_cent

PerMember = Float[np.ndarray, " member"]
NEGLIGIBLE = 1e-6  # a force, beside the largest, that is left out of the tables unless it fails


class Envelope(NamedTuple):
    """Each member's greatest force in one sense, over the cases for strength."""

    sense: str  # "tension" or "compression"
    forces: PerMember  # as positive numbers; zero for a member that never has one in this sense
    cases: list[int]


class MemberTables(TableMaker):
    """Makes those tables, for a truss that could be analysed."""

    @cached_property
    def _sections(self) -> list[Section]:
        """Returns each member's section."""
        return named_sections(self.problem, self.truss)

    @cached_property
    def _forces(self) -> Float[np.ndarray, "case member"]:
        """Returns the axial forces, without their rounding."""
        return without_noise(self.verdict._forces)

    @cached_property
    def _buckling_lengths(self) -> PerMember:
        """Returns each member's K L."""
        return buckling_lengths(self.problem, self.truss)

    @cached_property
    def _gyration_radii(self) -> PerMember:
        """Returns each member's least radius of gyration."""
        return np.array([math.sqrt(section.inertia / section.area) for section in self._sections])

    @cached_property
    def _euler_loads(self) -> PerMember:
        """Returns each member's π² E I / (K L)²."""
        moduli = self.problem.of_material("youngs_modulus", self.truss.given_pairs)
        return np.pi**2 * moduli * np.array([section.inertia for section in self._sections]) / self._buckling_lengths**2

    @property
    def checks_euler(self) -> bool:
        """Tells whether struts are held to Euler's load."""
        return not self.problem.code and self.problem.limits.buckling != "none"

    def _envelope(self, sense: str) -> Envelope:
        """Returns the greatest forces in one sense."""
        forces = (
            np.maximum(self._forces if sense == "tension" else -self._forces, 0)
            * self.problem.loading.for_strength[:, None]
        )
        return Envelope(sense, forces.max(0), forces.argmax(0).tolist())

    def _allowables(self, sense: str) -> PerMember:
        """Returns each member's allowable stress in one sense."""
        return self.problem.of_material(f"allowable_{sense}", self.truss.given_pairs)

    def _checks(self, envelope: Envelope) -> list[MemberCheck]:
        """Returns each member's check against the code, under its force in this envelope."""
        signed = envelope.forces * (1 if envelope.sense == "tension" else -1)
        entries = zip(self.verdict._checks, envelope.cases, signed.tolist())
        return [check.axial._replace(case=case, force=force) for check, case, force in entries]

    def summary(self) -> Table:
        """Returns each member's one utilisation, with the limit that gives it."""
        limits, utilisations = zip(*self.verdict._governing)
        columns = [*self.member_keys(), Column("Section", [section.name for section in self._sections])]
        if self.truss.is_turned.any():
            columns.append(Column("Turned", ["yes" if turned else "" for turned in self.truss.is_turned]))
        columns.append(self.lengths("Length", self.truss.lengths))
        if self.problem.limits.min_angle:
            columns.append(self.figures("Least angle (°)", sharpest_angles(self.truss), digits=4))
        refusals = [bool(check.refusal) for check in self.verdict._checks] or [False] * len(limits)
        reasons = ["not covered by the code" if refused else limit for limit, refused in zip(limits, refusals)]
        columns += [ratios("Utilisation", utilisations), Column("Governed by", reasons)]
        return Table(columns, are_failing(utilisations))

    def strength(self, sense: str) -> Table | None:
        """Returns the check of every member that is ever in tension, or ever in compression."""
        envelope = self._envelope(sense)
        if not envelope.forces.any():
            return None
        columns = [self.member_numbers(), Column("Section", [section.name for section in self._sections])]
        columns += [
            self.case_column(envelope.cases),
            self.operands("N", envelope.forces, "force"),
        ]
        working, utilisations = self._by_code(envelope) if self.problem.code else self._by_stress(envelope)
        failing = are_failing(*utilisations)
        shown = np.flatnonzero((envelope.forces > NEGLIGIBLE * envelope.forces.max()) | (envelope.forces > 0) & failing)
        return Table([column.only(shown) for column in columns + working], [failing[member] for member in shown])

    def _by_code(self, envelope: Envelope) -> tuple[list[Column], list[list[float]]]:
        """Returns the columns of the check against the code's resistance, and its ratios."""
        checks = self._checks(envelope)
        columns = []
        if envelope.sense == "compression":
            columns.append(self.lengths("K L", self._buckling_lengths))
            columns.append(self.figures("K L / r", (check.slenderness for check in checks)))
            columns.append(self.operands("Reduction factor", (check.resistance.reduction for check in checks)))
        utilisations = [check.utilisation for check in checks]
        columns.append(self.operands("Resistance", (check.resistance.force for check in checks), "force"))
        columns += [Column("Clause", [check.resistance.clause for check in checks]), ratios("Ratio", utilisations)]
        return columns, [utilisations]

    def _by_stress(self, envelope: Envelope) -> tuple[list[Column], list[list[float]]]:
        """Returns the columns of the check against allowable stress and Euler's load, and its ratios."""
        stresses = envelope.forces / self.truss.areas
        allowables = self._allowables(envelope.sense)
        columns = [self.operands("N / A", stresses, "stress"), self.operands("Allowable", allowables, "stress")]
        utilisations = [(stresses / allowables).tolist()]
        columns.append(ratios("Ratio", utilisations[0]))
        if envelope.sense == "compression" and self.checks_euler:
            utilisations.append((self.problem.limits.buckling_factor * envelope.forces / self._euler_loads).tolist())
            columns += [
                self.lengths("K L", self._buckling_lengths),
                self.operands("Euler load", self._euler_loads, "force"),
            ]
            columns.append(ratios("Ratio", utilisations[1]))
        return columns, utilisations

    def slenderness(self) -> Table | None:
        """Returns each member's slenderness beside its limit, in the sense in which it is nearer to that."""
        limits = self.problem.limits
        if (utilisations := self.verdict.member_utilisation.get("slenderness")) is None:
            return None
        as_strut = self._buckling_lengths / self._gyration_radii / limits.compression_slenderness
        is_strut = (self._envelope("compression").forces > 0) & np.isclose(as_strut, utilisations, atol=0)
        lengths = np.where(is_strut, self._buckling_lengths, self.truss.lengths)
        columns = [
            self.member_numbers(),
            Column("In", np.where(is_strut, "compression", "tension").tolist()),
            self.lengths("K L, or L in tension", lengths),
            self.operands("r", self._gyration_radii, "size"),
            self.figures("Slenderness", lengths / self._gyration_radii),
            self.figures(
                "Limit", np.where(is_strut, limits.compression_slenderness, limits.tension_slenderness), digits=3
            ),
            ratios("Ratio", utilisations),
        ]
        shown = np.flatnonzero(utilisations > 0)
        return (
            Table([column.only(shown) for column in columns], are_failing(utilisations[shown])) if shown.size else None
        )

    def worked(self) -> list[WorkedExample]:
        """Works through the check of the most utilised strut, and of the most utilised tie."""
        examples = []
        for envelope in map(self._envelope, ("compression", "tension")):
            _, utilisations = self._by_code(envelope) if self.verdict._checks else self._by_stress(envelope)
            worst = np.max(utilisations, axis=0)
            candidates = np.flatnonzero((envelope.forces > 0) & np.isfinite(worst))
            if candidates.size:
                member = int(candidates[worst[candidates].argmax()])
                lines = (
                    self._code_lines(envelope, member) if self.verdict._checks else self._stress_lines(envelope, member)
                )
                title = f"Member {member + 1}, {self.problem.member_label(self.truss.members[member])}"
                title += f", in {self._sections[member].name}, under {self.problem.case_label(envelope.cases[member])}"
                examples.append(WorkedExample(title, lines))
        return examples + self._worked_in_bending()

    def bending(self) -> Table | None:
        """Returns the check of every member that is bent, under its force and its moment together."""
        moments = self.verdict._moments
        if moments is None or not (shown := np.flatnonzero(moments[self.problem.loading.for_strength].any(0))).size:
            return None
        columns = [self.member_numbers(), Column("Section", [section.name for section in self._sections])]
        if checks := self.verdict._checks:
            cases = [check.case for check in checks]
            utilisations = [check.utilisation for check in checks]
            resistances = (check.interaction.moment_resistance if check.interaction else np.nan for check in checks)
            last = [
                self.operands("Resistance to M", resistances, "moment"),
                Column("Clause", [c.clause for c in checks]),
            ]
        else:
            stresses = stress_ratios(self.problem, self.truss, self._forces, moments)
            stresses *= self.problem.loading.for_strength[:, None]
            cases = stresses.argmax(0).tolist()
            utilisations = stresses.max(0).tolist()
            moduli = (tube.elastic_modulus if tube else np.nan for tube in oriented_sections(self.problem, self.truss))
            last = [self.operands("W", moduli, "modulus")]
        governing = cases, np.arange(len(cases))
        columns += [self.case_column(cases), self.operands("N", self._forces[governing], "force")]
        columns += [self.figures("M", moments[governing], "moment"), *last, ratios("Ratio", utilisations)]
        return Table([column.only(shown) for column in columns], are_failing(np.array(utilisations)[shown]))

    def _worked_in_bending(self) -> list[WorkedExample]:
        """Works through the most utilised member whose governing combination bends it, if there is one."""
        bent = [
            (member, check)
            for member, check in enumerate(self.verdict._checks)
            if check.interaction and not check.refusal
        ]
        if not (bent and self.problem.code):
            return []
        member, check = max(bent, key=lambda entry: entry[1].utilisation)
        assert check.interaction
        notation = self.problem.code.standard.notation
        sense = "compression" if check.force < 0 else "tension"
        lines = self.lines(
            CalculationStep(f"Force in {sense}", notation.design_force, abs(check.force), "force"),
            CalculationStep("Moment", "M", check.moment, "moment"),
            CalculationStep(
                "Resistance to the force alone", "", check.resistance.force, "force", check.resistance.clause
            ),
            *check.interaction.steps,
        )
        title = f"Member {member + 1}, {self.problem.member_label(self.truss.members[member])}, in "
        title += f"{self._sections[member].name}, with its moment, under {self.problem.case_label(check.case)}"
        return [WorkedExample(title, [*lines, ("Ratio", "the greatest", per_cent(check.utilisation), "")])]

    def _strut_steps(self, member: int, symbol: str) -> list[CalculationStep]:
        """Returns the steps that any check of buckling begins with."""
        length = self._buckling_lengths[member]
        modulus = self.problem.of_material("youngs_modulus", [self.truss.given_pairs[member]])[0]
        return [
            CalculationStep("Modulus", "E", modulus, "stress"),
            CalculationStep("Least second moment", "I", self._sections[member].inertia, "inertia"),
            CalculationStep("Radius of gyration", "r = √(I / A)", self._gyration_radii[member], "size"),
            CalculationStep(
                "Buckling length", f"{symbol} = {length / self.truss.lengths[member]:.3g} L", length, "length"
            ),
        ]

    def _code_lines(self, envelope: Envelope, member: int) -> list[tuple[str, str, str, str]]:
        """Returns one member's check against the code."""
        assert self.problem.code
        notation = self.problem.code.standard.notation
        check = self._checks(envelope)[member]
        steps = [
            CalculationStep(f"Force in {envelope.sense}", notation.design_force, abs(check.force), "force"),
            CalculationStep("Yield strength", notation.yield_strength, check.section.yield_strength or 0, "stress"),
            CalculationStep("Area", "A", check.section.area, "area"),
        ]
        if envelope.sense == "compression":
            steps += self._strut_steps(member, notation.buckling_length)
        ratio = f"{self.amount(abs(check.force), 'force')} / {self.amount(check.resistance.force, 'force')}"
        return [*self.lines(*steps, *check.resistance.steps), ("Ratio", ratio, per_cent(check.utilisation), "")]

    def _stress_lines(self, envelope: Envelope, member: int) -> list[tuple[str, str, str, str]]:
        """Returns one member's check against its allowable stress and Euler's load."""
        force = envelope.forces[member]
        stress = force / self.truss.areas[member]
        allowable = self._allowables(envelope.sense)[member]
        lines = self.lines(
            CalculationStep(f"Force in {envelope.sense}", "N", force, "force"),
            CalculationStep("Area", "A", self.truss.areas[member], "area"),
            CalculationStep("Stress", "σ = N / A", stress, "stress"),
            CalculationStep("Allowable stress", "σ_{allowed}", allowable, "stress"),
        )
        lines.append(("Ratio for stress", "σ / σ_{allowed}", per_cent(stress / allowable), ""))
        if envelope.sense == "compression" and self.checks_euler:
            factor = self.problem.limits.buckling_factor
            euler = self._euler_loads[member]
            euler_step = CalculationStep("Euler's load", "N_{cr} = π² E I / L_{cr}²", euler, "force")
            lines += self.lines(*self._strut_steps(member, "L_{cr}"), euler_step)
            lines.append(("Ratio for buckling", f"{factor:g} × N / N_{{cr}}", per_cent(factor * force / euler), ""))
        return lines
