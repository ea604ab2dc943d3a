"""Learning equations: their unknowns, their noise, their terms and their error bars."""
