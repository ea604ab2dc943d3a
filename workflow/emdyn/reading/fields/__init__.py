"""Fields on a grid, from arrays or tables."""
