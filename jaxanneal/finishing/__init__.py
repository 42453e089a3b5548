"""From the search's float32 trusses to designs that pass the float64 check."""
