"""The grammar, the annealing methods and the gradient polish. No input or output."""
