"""The two small numbers that every standard's formulas for the search use."""

SLIGHT = 1e-12  # keeps roots and quotients differentiable where there is no force
UNCOVERED = 1e-4  # the effective share of a section that the standard does not cover: room for rounding, and no more
