"""A design in the Structural Analysis Format (SAF 2.2.0, https://saf.guide)."""
