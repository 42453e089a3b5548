"""Plain tables of nodes, members, supports, loads and properties, as spreadsheets and scripts have them."""
