"""From a table or arrays to a few named variables over time."""
