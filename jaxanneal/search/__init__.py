"""The starts, the grammar and the two annealing methods. Nothing here reads or writes a file."""
