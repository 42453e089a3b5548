"""`jaxanneal serve`: a local page on which to draw a job, watch it anneal, and take a design away."""
