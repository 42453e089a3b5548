"""A run or a design told to a person: in the terminal, and in report.html."""
