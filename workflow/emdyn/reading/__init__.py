"""What users bring, into a Record of a ring or a Table of named variables.

    bytes → table or arrays → axes → Record or Table

`opening` takes the first step, through `text`, `netcdf` and `binary`. Then `ring` or `named` finds
the axes, with what `tables` and `axes` know of headings and times. `record.read_record` and
`variables.read_table` each show the whole line.
"""
