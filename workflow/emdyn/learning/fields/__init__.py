"""Learning equations of fields: their unknowns, their noise and their terms."""
