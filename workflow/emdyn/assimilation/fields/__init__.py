"""The states of fields, from all of a record at once, tile by tile."""
