"""Tables of sections as makers publish them: from a file to cells, to columns with a meaning, to checked stock."""
