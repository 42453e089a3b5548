"""One module for each table of docs/benchmarks.md. Run one with `python -m experiments.NAME`."""
