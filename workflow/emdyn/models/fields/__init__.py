"""Equations of fields: their rates at each point, and stepping them on a grid."""
