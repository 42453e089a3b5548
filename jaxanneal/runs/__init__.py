"""A whole run, from the settings to the written results."""
