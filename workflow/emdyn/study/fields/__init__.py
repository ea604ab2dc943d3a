"""The benchmark of fields: its cases, their fits, and the table and figure."""
