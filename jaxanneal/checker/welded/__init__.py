"""Welded joints between hollow sections: which braces meet a chord, where they land, and what they can bear."""
