"""The sheet's table of a design's cost, part by part."""

import numpy as np

from jaxanneal.exports.sheet.columns import Column, Table, TableMaker
from jaxanneal.problem.fabrication import Amounts

# Each part's name, and the kind of quantity that it is counted in.
PARTS = {
    "mass": ("Steel", "mass"),
    "surface": ("Painted surface", "surface"),
    "end": ("Ends of braces", ""),
    "overlap": ("Overlaps", ""),
    "section": ("Different sections", ""),
    "restraint": ("Added restraints", ""),
}


class CostTables(TableMaker):
    """Makes that table, and states the embodied carbon."""

    def parts(self) -> Table | None:
        """Returns the amount, the price and the cost of everything that has a price."""
        costing = self.verdict._costing
        if not costing or self.verdict.cost is None:
            return None
        rows = []
        for key, amount, price, cost in zip(Amounts._fields, costing.amounts, costing.prices.each, costing.parts):
            name, kind = PARTS[key]
            label, size = self.units[kind] if kind else ("", 1.0)
            each = np.format_float_positional(price * size, 4, fractional=False, trim="-")
            if price:
                counted = self.amount(amount, kind) if kind else str(amount)
                rows.append((name, counted, f"{each} / {label}" if kind else each, f"{cost:,.2f}"))
        rows.append(("Total", "", "", f"{costing.total:,.2f}"))
        currency = f" ({costing.prices.currency})" if costing.prices.currency else ""
        headings = "Part", "Amount", f"Price{currency}", f"Cost{currency}"
        return Table(
            [Column(heading, cells, numeric=heading != "Part") for heading, cells in zip(headings, zip(*rows))]
        )

    def carbon(self) -> str:
        """Returns a sentence that states the embodied carbon, if the problem gives a factor for it."""
        costing = self.verdict._costing
        if not (costing and costing.carbon):
            return ""
        carbon = self.amount(costing.carbon, "mass")
        return f"Embodied carbon: {carbon} CO₂e, at {costing.prices.carbon:g} times the steel's mass."
