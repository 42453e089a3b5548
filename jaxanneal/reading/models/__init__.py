"""Readers of other programs' models: plain tables, and SAF. Each fills a `Model`, from which the draft is written."""
