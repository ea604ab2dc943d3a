"""Quality control. All but `pilot` take plain (time, column) arrays, and know of no model."""
