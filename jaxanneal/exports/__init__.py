"""A checked truss as a picture, a table, or another program's file."""
